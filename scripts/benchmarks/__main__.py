"""`python scripts/benchmarks`."""

import sys
from pathlib import Path

if __name__ == "__main__":
    if not __package__:  # Python has put this folder on the path, and the package is found from the one above.
        sys.path[0] = str(Path(__file__).resolve().parent.parent)
    from benchmarks.cli import main

    sys.exit(main())
