"""Times sinew beside its peers, and prints the table of docs/performance.md.

Run tests/bench/install-peers once first.
"""

import argparse
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import building
import fetching
import planning
import probing
import store
from timing import Bench, CommandFailed

ROWS: dict[str, Callable[[Bench], None]] = {
    "require-zlib": probing.one_library,
    "require-zlib-no-cache": probing.one_library_afresh,
    "require-16": probing.libraries,
    "require-16-no-cache": probing.libraries_afresh,
    "require-programs": probing.programs,
    "first-run": probing.first_run,
    "many-skeletons": probing.many_skeletons,
    "scdoc": building.scdoc,
    "stow": store.install,
    "dirty-disk": store.install_on_dirty_disk,
    "set-mediator": store.set_mediator,
    "many-packages": store.set_mediator_in_large_store,
    "large-manifest": store.large_manifest,
    "github": fetching.github,
    "pypi": fetching.pypi_warm,
    "pypi-cold": fetching.pypi_cold,
    "conda-warm": fetching.conda_warm,
    "conda-cold": fetching.conda_cold,
    "toolchain": building.kept_toolchain,
    "libsolv": planning.run,
}


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python3 tests/bench", description=__doc__)
    parser.add_argument("sinew", type=Path, help="the binary to time")
    parser.add_argument("rows", nargs="*", metavar="row", help=f"default: all of {', '.join(ROWS)}")
    parser.add_argument("--runs", type=int, help="time each command this often, in place of the row's own number")
    arguments = parser.parse_intermixed_args()
    if unknown := [name for name in arguments.rows if name not in ROWS]:
        parser.error(f"there is no row {unknown[0]}; the rows are {', '.join(ROWS)}")
    if arguments.runs is not None and arguments.runs < 1:
        parser.error("--runs must be at least 1")
    if not arguments.sinew.is_file():
        parser.error(f"there is no file {arguments.sinew}")
    return arguments


def main() -> int:
    arguments = parse_arguments()
    binary = arguments.sinew.resolve()
    status = 0
    print("| work | sinew | peer | peer's time | ratio | target |\n|---|---|---|---|---|---|", flush=True)
    # Beside the binary, since the temporary folder may be in memory, where syncing costs nothing.
    with tempfile.TemporaryDirectory(prefix="bench-", dir=binary.parent) as top:
        for name in dict.fromkeys(arguments.rows or ROWS):
            started = time.monotonic()
            try:
                ROWS[name](Bench(binary, Path(top, name), Path(top, "cache"), arguments.runs))
                print(f"{name} took {time.monotonic() - started:.0f} s", file=sys.stderr)
            except CommandFailed as failure:
                print(f"{name} FAILED: {failure}", file=sys.stderr)
                status = 1
    return status


sys.exit(main())
