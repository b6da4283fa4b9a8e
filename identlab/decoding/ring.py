"""Follows the token, and says when the ring of masters changes."""

from collections.abc import Iterator

from specs.fdl import STATION_ADDRESSES, Token


class Ring:
    def __init__(self) -> None:
        self._masters: set[int] = set()
        self._told: set[int] = set()
        self._is_whole = False  # a round has been seen from its start

    def follow(self, token: Token) -> Iterator[str]:
        """Each token enters its sender, and removes those whom it passes over."""
        sender, receiver = token.sa, token.da
        if sender not in STATION_ADDRESSES or receiver not in STATION_ADDRESSES:
            return
        step = (receiver - sender) % 128 or 128
        self._masters = {each for each in self._masters if (each - sender) % 128 >= step} | {sender}
        if receiver > sender:
            return
        is_whole, self._is_whole = self._is_whole or receiver == sender, True
        if is_whole and self._masters != self._told:
            told, self._told = self._told, set(self._masters)
            changes = [f"{each} has joined" for each in sorted(self._told - told)] if told else []
            changes += [f"{each} has left" for each in sorted(told - self._told)]
            if changes or len(self._told) > 1:
                members = " > ".join(map(str, sorted(self._told)))
                yield "; ".join((f"token ring: {members}", *changes))
