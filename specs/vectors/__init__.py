"""The test vectors, a JSON file for each suite."""

SUITES = ("fragmentation", "mailbox", "profibus", "k1", "easyident", "3964r")
