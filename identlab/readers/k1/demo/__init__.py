"""The K1's scenes."""
