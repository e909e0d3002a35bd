"""Programs that write the docs' generated pages."""
