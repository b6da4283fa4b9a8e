"""`python -m identlab.catalogue.vectors specs/vectors` writes the shipped files anew."""

import sys
from pathlib import Path

from identlab.catalogue import vector_sources
from identlab.vectors.export import as_json
from identlab.vectors.suites import SUITES
from stack.errors import FileError
from stack.text_files import write_text

if len(sys.argv) != 2:
    sys.exit("name one folder: python -m identlab.catalogue.vectors specs/vectors")
try:
    for suite, source in (SUITES | vector_sources()).items():
        write_text(Path(sys.argv[1], f"{suite}.json"), as_json(suite, list(source())))
except FileError as error:
    sys.exit(str(error))
