"""What the bytes are: schemas and tables, with no state, time or I/O."""
