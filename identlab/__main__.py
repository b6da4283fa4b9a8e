import sys

from identlab.cli import main

sys.exit(main())
