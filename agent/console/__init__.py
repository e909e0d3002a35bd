"""The `agent` command: its options, input lines and output.

The launcher shares `options`, `entry`, `outlet` and `lines`, and may import nothing else from here.
"""
