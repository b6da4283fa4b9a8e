"""The AEG ID ARE K1, on RS-232 and on PROFIBUS."""
