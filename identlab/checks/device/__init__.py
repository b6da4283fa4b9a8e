"""Holds a device against its manual.

A `Check` is one rule of a manual. It talks through a `Probe`, which knows how to find one kind of
device and how to put it back. A `Run` takes a probe through the checks.

Frames and answers are spelt out here, on purpose, and not taken from the schemas that our
simulators use. A mistake in a schema would otherwise pass its own check.
"""
