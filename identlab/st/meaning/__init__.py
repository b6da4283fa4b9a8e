"""The third stage: names and types. It resolves only what is asked for.

`Symbols` knows the project's declarations, and `Types` lays them out. A `Binder` turns the code
of one routine into the nodes of ir.py. It is built in layers, from the bottom up:
names, places,
absolute, assignments, expressions, calls, intrinsics, library_calls, initial_values and binder.
"""
