"""The check of a block that reads or writes a tag. Each reader's own cases are in its folder."""
