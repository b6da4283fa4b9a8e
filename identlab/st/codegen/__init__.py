"""The fourth stage: from ir.py to Python functions.

The Python text holds nothing but numbers and names of our own. Each name, string and function of
the user's is handed over as a numbered constant, so that no source can reach Python.

Each routine becomes `def r7(this, sp, ...)`. `m` is the memory, `this` the address of the instance
and `sp` that of the routine's part of the stack. A local variable whose address is never needed
is a Python variable.
"""
