"""Run these tests with: pytest"""

import pytest
from my_block import MyMailbox

from identlab.testing import block_tests

# One test for each rule of the mailbox.
test_rules = block_tests(MyMailbox, strict=True)


@pytest.mark.identlab_plant("plant.toml")
@pytest.mark.identlab_campaign(seeds=1)  # once for each kind of awkward reader
def test_it_reads_the_tag(plant):
    block, pins = MyMailbox(), plant.readers["gate"].pins
    plant.add_program(lambda: block(pins))
    plant.run_for(1000)  # now the tag comes

    pins.execute, pins.command, pins.lines = True, b"GT\r", 1
    plant.run_until(lambda: pins.done or pins.error)
    assert pins.response == b"001F37BD92\r"
