"""Where events come from: processes on this machine, or agents elsewhere."""
