"""Holds a user's block against the rules, by its pins alone. See docs/check-block.md.

The engine is here. `mailbox` is the default kind of block, `reader` has what the kinds in the
readers' folders share, and `st` binds a block in Structured Text.
"""

from identlab.checks.block.checker import Checker, case_ids, run_case, run_cases

__all__ = ["Checker", "case_ids", "run_case", "run_cases"]
