"""Where things lie in the PLC's one memory."""

from identlab.st import limits

AREAS = {letter: (n + 1) * limits.AREA_BYTES for n, letter in enumerate("IQM")}
STACK = 4 * limits.AREA_BYTES
STATICS = STACK + limits.STACK_BYTES  # global variables and instances, up to the memory's end

VARIANT_SIZE = 24
