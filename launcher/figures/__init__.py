"""All plotting. It needs the `lab` extra."""
