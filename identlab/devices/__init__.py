"""Simulated devices. Each lives on the bench's clock and talks through a machine."""
