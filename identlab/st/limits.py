"""How much a source may ask for. docs/limits.md lists these."""

FILE_BYTES = 20_000_000
PROJECT_BYTES = 100_000_000
FILES = 20_000
TOKENS = 500_000  # of one file
ERRORS = 100  # of one file
NESTING = 100  # of brackets, statements, types and XML elements
OPERANDS = 250  # in one chain of operators
NESTED_LOOPS = 8
MEMORY_BYTES = 64_000_000
STACK_BYTES = 2_000_000
AREA_BYTES = 65_536  # of each of %I, %Q and %M
STRING_LENGTH = 65_534
ROUNDS = 5_000_000  # of loops, and calls, in one scan; a long round counts as several
