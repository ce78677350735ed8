"""Running commands under hyperfine, and printing a row for each comparison."""

import json
import os
import shlex
import shutil
import subprocess
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from statistics import median

MOST_ROUNDS = 20
PEERS = Path(__file__).resolve().parents[2] / "target/peers"


class CommandFailed(Exception):
    pass


@dataclass
class Timed:
    """A command, and what must be done before each run of it."""

    label: str
    command: str
    prepare: str = "true"


class Bench:
    """One row's folder and store. The cache is shared, so that plugins are compiled once."""

    def __init__(self, binary: Path, folder: Path, cache: Path, runs: int | None) -> None:
        self.folder = folder
        self.runs = runs
        (folder / "bin").mkdir(parents=True)
        (folder / "bin/sinew").symlink_to(binary)
        # No version manager's shims, which are never cached, and which slow the peers too.
        self.environment = {
            **os.environ,
            "PATH": f"{folder}/bin:/usr/local/bin:/usr/bin:/bin:/usr/sbin",
            "SINEW_HOME": f"{folder}/home",
            "SINEW_CACHE": str(cache),
            "SINEW_SYSTEM": f"{folder}/system",
        }

    def put_on_path(self, program: str | Path) -> None:
        found = shutil.which(program)
        if found is None:
            raise CommandFailed(f"there is no {program}; run tests/bench/install-peers")
        (self.folder / "bin" / Path(found).name).symlink_to(found)

    def write(self, path: str, text: str) -> None:
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_text(text)

    def sh(self, script: str) -> str:
        done = subprocess.run(
            ["sh", "-ec", script], cwd=self.folder, env=self.environment, stdin=subprocess.DEVNULL, capture_output=True, text=True
        )
        if done.returncode != 0:
            raise CommandFailed(f"{script[:200]}\n{done.stderr}")
        return done.stdout

    def read_times(self, path: str) -> list[list[float]]:
        """In milliseconds, for each command of hyperfine's report."""
        results = json.loads((self.folder / path).read_text())["results"]
        return [[time * 1000 for time in result["times"]] for result in results]

    def times(self, *timed: Timed, runs: int) -> list[list[float]]:
        """The commands take turns, so that a slow spell of the machine falls on all of them."""
        rounds = min(runs, MOST_ROUNDS)
        turns = timed * rounds
        # A command that is run many times is short enough to feel the one before it.
        warmup = int(runs > rounds)
        words = ["hyperfine", "--shell=none", f"--warmup={warmup}", f"--runs={ceil(runs / rounds)}", "--export-json=times.json"]
        for one in turns:
            words += ["--prepare", shlex.join(["sh", "-ec", one.prepare])]
        self.sh("sync; " + shlex.join(words + [one.command for one in turns]))
        by_turn = self.read_times("times.json")
        return [[time for turn in by_turn[place :: len(timed)] for time in turn] for place in range(len(timed))]

    def compare(self, own: Timed, peer: Timed, target: float | None = None, runs: int = 60) -> None:
        # This fills the caches, and shows a failure in the command's own words.
        for one in own, peer:
            self.sh(f"{one.prepare}; {one.command}")
        own_times, peer_times = self.times(own, peer, runs=self.runs or runs)
        row(own.label, median(own_times), peer.label, median(peer_times), target)

    def peak_memory(self, command: str) -> float:
        """In megabytes."""
        return int(self.sh(f"/usr/bin/time -f %M -o memory {command} >/dev/null; cat memory")) / 1024


def forget(package: str) -> str:
    """Leaves nothing of a package for the next install to reuse, and nothing waiting to be written."""
    return f"sinew remove {package} || true; sinew gc --keep 0; sync"


def row(work: str, own: float, peer: str, theirs: float, target: float | None, unit: str = "ms") -> None:
    verdict = "" if target is None else f"{target:g}, {'met' if own / theirs <= target else 'missed'}"
    print(f"| {work} | {own:.1f} {unit} | {peer} | {theirs:.1f} {unit} | {own / theirs:.3g} | {verdict} |", flush=True)
