"""The simulated door module."""
