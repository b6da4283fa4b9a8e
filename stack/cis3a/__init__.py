"""The PLC's end of the conversation with a CIS3A-Mini."""
