"""The AEG ID ARE K1, on RS-232 and on PROFIBUS."""

SUMMARY = "Talk to an AEG ID ARE K1, on RS-232 or PROFIBUS."
