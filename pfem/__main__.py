"""`python -m pfem` is the same as `pfem`."""

import sys

from pfem.cli import main

if __name__ == "__main__":
    sys.exit(main())
