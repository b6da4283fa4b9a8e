"""The 3964R procedure."""
