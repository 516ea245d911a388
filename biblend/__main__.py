"""`python -m biblend` is the `biblend` command."""

import sys

from biblend.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
