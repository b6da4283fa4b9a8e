"""The easyident FS-0018. Its manual has no numbers, so an id names a command or a heading."""

from identlab.readers.easyident.cases import reads, writes
from identlab.readers.easyident.cases.probe import Module

CHECKS = (*reads.suite.checks, *writes.suite.checks)

__all__ = ["CHECKS", "Module"]
