"""The simulated K1, and its two interfaces."""
