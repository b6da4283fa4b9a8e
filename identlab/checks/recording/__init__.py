"""Holds a recording against the rules: one of our traces, or a PLC's table of images."""

from identlab.checks.recording.check import RULES, RecordingCheck
from identlab.checks.recording.watch import Finding

__all__ = ["RULES", "Finding", "RecordingCheck"]
