"""A sample of the walk over all states, and the proof that it finds what it looks for."""

import pytest

from benchmarks.states import Counterexample, models, walk
from profibus.mailbox_host import MailboxHost

MODELS = list(models())


@pytest.mark.parametrize("model", MODELS[::23], ids=range(0, len(MODELS), 23))
def test_no_fragment_is_lost_or_repeated_and_nothing_deadlocks(model):
    assert walk(model) > 20


class NeverHolds(MailboxHost):
    def read(self, inputs, *, delivered, now):
        return super().read(inputs, delivered=True, now=now)


class AsksOnlyOnce(MailboxHost):
    def read(self, inputs, *, delivered, now):
        asked_at = self._asked_at
        data = super().read(inputs, delivered=delivered, now=now)
        self._asked_at = asked_at
        return data


class TakesDataInEveryScan(MailboxHost):
    def read(self, inputs, *, delivered, now):
        super().read(inputs, delivered=delivered, now=now)
        return inputs[3 : 3 + inputs[2]]


@pytest.mark.parametrize(
    ("wrong", "finding"),
    [
        (NeverHolds, "has arrived"),
        (AsksOnlyOnce, "deadlock"),
        (TakesDataInEveryScan, "has arrived"),
    ],
)
def test_a_wrong_engine_is_found_out(wrong, finding):
    model = next(each for each in MODELS if (len(each.command), len(each.answer)) == (14, 5))
    with pytest.raises(Counterexample, match=finding):
        walk(model, wrong)
