"""PROFIBUS: the DP master and slave, and both sides of the 16-byte mailbox."""

from profibus.mailbox_reader import Cut, Filler, ReaderBehaviour

__all__ = ["Cut", "Filler", "ReaderBehaviour"]
