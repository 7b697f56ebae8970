"""``python -m warpframe``."""

import sys

from warpframe.cli.app import main

if __name__ == "__main__":
    sys.exit(main())
