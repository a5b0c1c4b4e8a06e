"""`python -m nowait`."""

import sys

from nowait.cli import main

if __name__ == "__main__":
    sys.exit(main())
