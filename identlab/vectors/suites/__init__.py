"""The sources of the shipped vectors, a module for each suite.

Ground rules:

- A released id stays, and so do its bytes. A better vector gets a new id.
- Bytes from a manual are literals, and never pass through a codec.
- A meaning or a fault is written down, never taken from a decoder.
"""

from identlab.readers.cis3a import vectors as p3964
from identlab.readers.easyident import vectors as easyident
from identlab.readers.k1 import vectors as k1
from identlab.vectors.files import Vector
from identlab.vectors.suites import fragmentation, mailbox, profibus

_SOURCES = {
    "fragmentation": fragmentation.vectors,
    "mailbox": mailbox.vectors,
    "profibus": profibus.vectors,
    "k1": k1.vectors,
    "easyident": easyident.vectors,
    "3964r": p3964.vectors,
}


def generate(suite: str) -> list[Vector]:
    return list(_SOURCES[suite]())
