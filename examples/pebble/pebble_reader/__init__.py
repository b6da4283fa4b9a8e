"""The Pebble, an invented reader. docs/adding-a-reader.md goes through its files."""
