"""A folder for each reader, with all that the bench knows of it. See docs/adding-a-reader.md."""
