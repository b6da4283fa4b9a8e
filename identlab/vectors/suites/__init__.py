"""The sources of the shipped vectors, a module for each suite. A reader has its own.

Ground rules:

- A released id stays, and so do its bytes. A better vector gets a new id.
- Bytes from a manual are literals, and never pass through a codec.
- A meaning or a fault is written down, never taken from a decoder.
"""

from identlab.vectors.suites import fragmentation, mailbox, profibus

SUITES = {
    "fragmentation": fragmentation.vectors,
    "mailbox": mailbox.vectors,
    "profibus": profibus.vectors,
}
