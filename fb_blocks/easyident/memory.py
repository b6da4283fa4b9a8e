"""Blocks for a module's EEPROM: single slots, the card list, the log and the configuration."""

from collections.abc import Iterable

from fb_blocks.behaviour import WithoutInputs
from fb_blocks.channel import DEFAULT_TIMEOUT_MS, Steps
from fb_blocks.easyident.base import LONG_TIMEOUT_MS, MemoryBlock, within
from specs import easyident_tables as tables
from specs import em4100
from specs.easyident_cards import card_list, storable
from specs.easyident_tables import (
    CARD_SLOTS,
    CONFIGURATION,
    CONFIGURATION_SLOT,
    DELETED,
    END_MARK,
    LOG_SLOTS,
)
from specs.em4100 import RECORD_SIZE, Card, card_in
from specs.status import Failure, Status


class EasyidentReadSlot(MemoryBlock):
    """Reads the 7 bytes of a slot into `record`. `card` is what they say, if their parity holds."""

    def __call__(
        self,
        execute: bool,
        *,
        slot: int = -1,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(
            execute, abort, timeout_ms, lambda: self._run(within("slot", slot, tables.SLOTS))
        )

    def clear_results(self) -> None:
        self.record = b""
        self.card: Card | None = None

    def _run(self, slot: int) -> Steps[None]:
        self.record = yield from self._module.read_slot(slot)
        if slot != CONFIGURATION_SLOT and self.record != DELETED:
            self.card = card_in(self.record)


class EasyidentWriteSlot(MemoryBlock):
    """Writes a card, or any 7 bytes, to a slot and reads it back."""

    def __call__(
        self,
        execute: bool,
        *,
        slot: int = -1,
        record: Card | str | bytes = b"",
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        def job() -> Steps[None]:
            data = record if isinstance(record, bytes) else em4100.encode(storable(record))
            if len(data) != RECORD_SIZE:
                raise ValueError(f"record is a card or {RECORD_SIZE} bytes, not {len(data)}")
            return self._module.write_slot(within("slot", slot, tables.SLOTS), data)

        self._call(execute, abort, timeout_ms, job)


class EasyidentReadConfiguration(MemoryBlock, WithoutInputs):
    """Reads `bistable` and `log_pointer`."""

    def clear_results(self) -> None:
        self.bistable: bool | None = None
        self.log_pointer: int | None = None

    def job(self) -> Steps[None]:
        fields = CONFIGURATION.parse((yield from self._module.read_slot(CONFIGURATION_SLOT)))
        self.bistable, self.log_pointer = fields.switching == tables.BISTABLE, fields.log_pointer


class EasyidentConfigure(MemoryBlock):
    """Chooses whether a card toggles the outputs in offline operation, or pulses them."""

    def __call__(
        self,
        execute: bool,
        *,
        bistable: bool = False,
        abort: bool = False,
        timeout_ms: int = DEFAULT_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._run(bistable))

    def _run(self, bistable: bool) -> Steps[None]:
        fields = CONFIGURATION.parse((yield from self._module.read_slot(CONFIGURATION_SLOT)))
        fields.switching = tables.BISTABLE if bistable else tables.MONOSTABLE
        yield from self._module.write_slot(CONFIGURATION_SLOT, CONFIGURATION.build(fields))


class _ListBlock(MemoryBlock):
    """Goes through many slots. `progress` counts up to `total`, which may change on the way."""

    def clear_results(self) -> None:
        self.progress = self.total = 0


class _ReadingBlock(_ListBlock):
    """`damaged_slots` names those whose parity is wrong. They match no card."""

    def clear_results(self) -> None:
        super().clear_results()
        self.cards: tuple[Card, ...] = ()
        self.damaged_slots: tuple[int, ...] = ()

    def _read_cards(self, slots: Iterable[int], *, to_end_mark: bool) -> Steps[None]:
        cards = []
        for slot in slots:
            record = yield from self._module.read_slot(slot)
            self.progress += 1
            self.total = max(self.total, self.progress)
            if record[0] == END_MARK[0]:
                if to_end_mark:
                    break
            elif (card := card_in(record)) is None:
                self.damaged_slots += (slot,)
            elif record != DELETED:
                cards.append(card)
        self.cards, self.total = tuple(cards), self.progress


class EasyidentUploadCards(_ReadingBlock):
    """Reads the card list into `cards`."""

    def __call__(
        self, execute: bool, *, abort: bool = False, timeout_ms: int = LONG_TIMEOUT_MS
    ) -> None:
        self._call(execute, abort, timeout_ms, self.job)

    def job(self) -> Steps[None]:
        self.total = len(CARD_SLOTS)
        yield from self._read_cards(CARD_SLOTS, to_end_mark=True)


class EasyidentReadLog(_ReadingBlock):
    """Reads the last 26 cards that were admitted offline into `cards`, oldest first."""

    def __call__(
        self, execute: bool, *, abort: bool = False, timeout_ms: int = LONG_TIMEOUT_MS
    ) -> None:
        self._call(execute, abort, timeout_ms, self.job)

    def job(self) -> Steps[None]:
        self.total = len(LOG_SLOTS)
        record = yield from self._module.read_slot(CONFIGURATION_SLOT)
        oldest = CONFIGURATION.parse(record).log_pointer
        if oldest >= len(LOG_SLOTS):
            text = f"the log pointer is {oldest}, past the log's end, so the order is unknown"
            raise Failure(Status.BAD_ANSWER, f"{text}: write slot {CONFIGURATION_SLOT} anew")
        yield from self._read_cards([*LOG_SLOTS[oldest:], *LOG_SLOTS[:oldest]], to_end_mark=False)


class EasyidentVerifyCards(_ReadingBlock):
    """Done if the module admits just these `cards`, in any order, and else VERIFY_FAILED.

    `missing` and `extra` are the differences. A card with other outputs is in both.
    """

    def __call__(
        self,
        execute: bool,
        *,
        cards: Iterable[Card | str] | None = None,
        abort: bool = False,
        timeout_ms: int = LONG_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._run(_given(cards)))

    def clear_results(self) -> None:
        super().clear_results()
        self.missing: tuple[Card, ...] = ()
        self.extra: tuple[Card, ...] = ()

    def _run(self, wanted: tuple[Card, ...]) -> Steps[None]:
        self.total = len(wanted)
        yield from self._read_cards(CARD_SLOTS, to_end_mark=True)
        # Of two entries for one card, the module finds the first.
        held = {card.number: card for card in reversed(self.cards)}
        self.missing = tuple(card for card in wanted if held.get(card.number) != card)
        self.extra = tuple(sorted(set(held.values()) - set(wanted)))
        if self.missing or self.extra:
            text = f"the module lacks {len(self.missing)} of the list's cards"
            raise Failure(
                Status.VERIFY_FAILED, f"{text} and has {len(self.extra)} more: download the list"
            )


class EasyidentDownloadCards(_ListBlock):
    """Replaces the card list with `cards`. `written` counts the slots that had to change.

    Forgotten cards may lie behind the old end mark, and come alive when it is overwritten. So the
    list is written from its end to its start: wherever that is cut off, the module finds only
    old cards and new ones. With `wipe`, every unused slot is erased, however far behind.
    """

    def __call__(
        self,
        execute: bool,
        *,
        cards: Iterable[Card | str] | None = None,
        wipe: bool = False,
        abort: bool = False,
        timeout_ms: int = LONG_TIMEOUT_MS,
    ) -> None:
        self._call(execute, abort, timeout_ms, lambda: self._run(_given(cards), wipe))

    def clear_results(self) -> None:
        super().clear_results()
        self.written = 0

    def _run(self, cards: tuple[Card, ...], wipe: bool) -> Steps[None]:
        end = self.total = len(CARD_SLOTS) if wipe else len(cards)
        while end in CARD_SLOTS and (yield from self._module.read_slot(end)) != END_MARK:
            end += 1
            self.progress, self.total = self.progress + 1, self.total + 2
        for slot in reversed(range(end)):
            record = em4100.encode(cards[slot]) if slot < len(cards) else END_MARK
            if (yield from self._module.read_slot(slot)) != record:
                yield from self._module.write_slot(slot, record)
                self.written += 1
            self.progress += 1


def _given(cards: Iterable[Card | str] | None) -> tuple[Card, ...]:
    if cards is None:  # a forgotten input must not empty the module
        raise ValueError("cards is missing; for a module without cards, give an empty list")
    return card_list(cards)
