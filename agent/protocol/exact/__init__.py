"""The exact numbers that sums add up, and the bounds that are proved from them."""
