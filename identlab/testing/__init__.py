"""What stands behind the pytest plugin, and what tests import. See docs/pytest.md."""

from typing import TYPE_CHECKING

from identlab._importing import on_first_use

__all__ = ["BEHAVIOURS", "block_tests"]

if TYPE_CHECKING:
    from identlab.testing.block_checks import block_tests
    from identlab.testing.campaign import BEHAVIOURS
else:  # every pytest run on the machine passes here, on its way to the plugin
    __getattr__ = on_first_use(
        __name__,
        {"BEHAVIOURS": "identlab.testing.campaign", "block_tests": "identlab.testing.block_checks"},
    )
