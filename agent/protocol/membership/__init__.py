"""Whom a sum counts, behind the interface in `base`: everyone, or the `survivors` of a `view`."""
