"""The blocks of the ARE K1."""
