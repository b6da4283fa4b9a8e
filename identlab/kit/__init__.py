"""What the folder of a reader is made from."""
