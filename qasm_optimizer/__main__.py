"""`python -m qasm_optimizer` is the `qasm-optimizer` command."""

import sys

from qasm_optimizer.cli import main

if __name__ == "__main__":
    sys.exit(main())
