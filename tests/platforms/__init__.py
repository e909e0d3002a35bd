"""The docs' commands on real platforms. `make platforms` runs these, and `make test` does not."""
