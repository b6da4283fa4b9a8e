"""A simulated DP slave for a PLC that has no PROFIBUS: its process image, over Modbus TCP."""
