"""Run these tests with: pytest"""

from identlab.testing import block_tests

# One test for each rule. The sources are those in this folder.
test_mailbox = block_tests(".:IdMailbox", dialect="$dialect", strict=True)
test_read_tag = block_tests(".:IdK1PfbReadTag", reader="k1-pfb", dialect="$dialect", strict=True)
