"""Seeded fault campaigns. docs/faults.md has the method."""
