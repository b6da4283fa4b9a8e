"""A simulated K1/PFB for a PLC that has no PROFIBUS: its process image, over Modbus TCP."""
