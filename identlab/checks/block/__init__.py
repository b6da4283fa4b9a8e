"""Holds a user's mailbox block against the rules, by its pins alone. See docs/check-block.md."""

from identlab.checks.block.checker import case_ids, check_file, run_case, run_cases

__all__ = ["case_ids", "check_file", "run_case", "run_cases"]
