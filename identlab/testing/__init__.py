"""What stands behind the pytest plugin, and what tests import. See docs/pytest.md."""

from identlab.testing.block_checks import block_tests
from identlab.testing.campaign import BEHAVIOURS

__all__ = ["BEHAVIOURS", "block_tests"]
