"""Recording the datagrams of a release, and playing them to today's code."""
