"""The PLC's end of the conversation with an ARE K1."""
