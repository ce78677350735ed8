"""Running commands under hyperfine, and printing a row for each comparison."""

import json
import os
import shlex
import subprocess
from dataclasses import dataclass
from math import ceil
from pathlib import Path
from statistics import median

MOST_ROUNDS = 20


@dataclass
class Timed:
    """A command, and what must be done before each run of it."""

    label: str
    command: str
    prepare: str = "true"


class Bench:
    def __init__(self, binary: Path, folder: Path) -> None:
        self.folder = folder
        (folder / "bin").mkdir()
        (folder / "bin/sinew").symlink_to(binary)
        # No version manager's shims, which are never cached, and which slow the peers too.
        self.environment = {
            **os.environ,
            "PATH": f"{folder}/bin:/usr/local/bin:/usr/bin:/bin:/usr/sbin",
            "SINEW_HOME": f"{folder}/home",
            "SINEW_CACHE": f"{folder}/cache",
        }

    def write(self, path: str, text: str) -> None:
        (self.folder / path).parent.mkdir(parents=True, exist_ok=True)
        (self.folder / path).write_text(text)

    def sh(self, script: str) -> str:
        done = subprocess.run(["sh", "-ec", script], cwd=self.folder, env=self.environment, capture_output=True, text=True)
        if done.returncode != 0:
            raise SystemExit(f"{script[:200]}\n{done.stderr}")
        return done.stdout

    def medians(self, *timed: Timed, runs: int = 60) -> list[float]:
        """In milliseconds. The commands take turns, so that a slow spell of the machine falls on all of them."""
        rounds = min(runs, MOST_ROUNDS)
        turns = timed * rounds
        words = ["hyperfine", "--shell=none", "--warmup=1", f"--runs={ceil(runs / rounds)}", "--export-json=times.json"]
        for one in turns:
            words += ["--prepare", shlex.join(["sh", "-c", one.prepare])]
        self.sh("sync; " + shlex.join(words + [one.command for one in turns]))
        results = json.loads((self.folder / "times.json").read_text())["results"]
        by_command = [results[place :: len(timed)] for place in range(len(timed))]
        return [median(time for turn in its_turns for time in turn["times"]) * 1000 for its_turns in by_command]

    def compare(self, own: Timed, peer: Timed, target: float | None = None, runs: int = 60) -> None:
        own_time, peer_time = self.medians(own, peer, runs=runs)
        row(own.label, own_time, peer.label, peer_time, target)

    def peak_memory(self, command: str) -> float:
        """In megabytes."""
        return int(self.sh(f"/usr/bin/time -f %M -o memory {command} >/dev/null; cat memory")) / 1024


def row(work: str, own: float, peer: str, theirs: float, target: float | None, unit: str = "ms") -> None:
    verdict = "" if target is None else f"{target:g}, {'met' if own / theirs <= target else 'missed'}"
    print(f"| {work} | {own:.1f} {unit} | {peer} | {theirs:.1f} {unit} | {own / theirs:.3g} | {verdict} |", flush=True)
