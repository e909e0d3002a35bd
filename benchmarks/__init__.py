"""`make bench`: speed, memory and scale, beside DISROPT and a bare-socket floor. Linux only."""
