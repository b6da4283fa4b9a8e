"""The raw mailbox block: it sends any command, and collects the lines of its answer."""

from identlab.checks.block.kind import BlockKind, by_id
from identlab.checks.block.mailbox import random_runs
from identlab.checks.block.mailbox.musts import MUSTS
from identlab.checks.block.mailbox.run import PINS, MailboxRun
from identlab.checks.block.mailbox.shoulds import SHOULDS
from identlab.checks.block.pin_rules import random_rules

_RANDOM = random_rules(random_runs.allowed_readers, random_runs.troubled_plants)
MAILBOX = BlockKind(
    "Mailbox block", PINS, by_id(*MUSTS, *SHOULDS, *_RANDOM), MailboxRun, "IdMailbox"
)
