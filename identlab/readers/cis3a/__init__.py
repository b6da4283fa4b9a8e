"""The Euchner CIS3A-Mini."""

SUMMARY = "Read and write data carriers with a Euchner CIS3A-Mini."
