"""Seeded fault campaigns. docs/figures.md has the method."""
