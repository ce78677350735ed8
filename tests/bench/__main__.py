"""Times sinew beside its peers, and prints the tables of docs/performance.md.

Usage: python3 tests/bench SINEW [probing] [store] [planning]
"""

import sys
import tempfile
from pathlib import Path

import planning
import probing
import store
from timing import Bench

PARTS = {"probing": probing.run, "store": store.run, "planning": planning.run}


def main(sinew: str, *chosen: str) -> None:
    binary = Path(sinew).resolve()
    # Beside the binary, since the temporary folder may be in memory, where syncing costs nothing.
    with tempfile.TemporaryDirectory(prefix="bench-", dir=binary.parent) as folder:
        bench = Bench(binary, Path(folder))
        print("| work | sinew | peer | peer's time | ratio | target |\n|---|---|---|---|---|---|")
        for name in chosen or PARTS:
            PARTS[name](bench)


if len(sys.argv) < 2 or not set(sys.argv[2:]) <= PARTS.keys():
    sys.exit(__doc__)
main(*sys.argv[1:])
