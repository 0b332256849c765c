"""`python -m lotwise_client` is the `lotwise` command."""

import sys

from lotwise_client.cli import main

if __name__ == "__main__":
    sys.exit(main())
