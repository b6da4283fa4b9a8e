"""A block in Structured Text under the check: finding its pins, and running it."""
