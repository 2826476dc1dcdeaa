"""Prints the table of docs/speed.md. Arguments choose some of its parts."""

from __future__ import annotations

import os
import sys
from importlib import import_module

PARTS = ("derivation", "roots", "simulation", "ensemble", "commands")

if __name__ == "__main__":
    # Idle threads of the linear algebra would count as processor time, on either side.
    os.environ.update(OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
    if unknown := set(sys.argv[1:]) - set(PARTS):
        sys.exit(f"no benchmark is named {unknown.pop()}; choose from {', '.join(PARTS)}")
    print("| Job | Ours | Against | Ratio | Target | Met |\n|---|---|---|---|---|---|")
    for part in sys.argv[1:] or PARTS:
        for row in import_module(part).rows():
            print(row, flush=True)
