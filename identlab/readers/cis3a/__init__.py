"""The Euchner CIS3A-Mini."""
