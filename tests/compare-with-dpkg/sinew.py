"""Asking the binary under test, with the skeleton as it is in the checkout."""

import json
import shutil
import subprocess
from dataclasses import dataclass
from pathlib import Path

from skeletons import Part
from tree import Tree


@dataclass(frozen=True)
class Answer:
    is_met: bool
    path: str
    release: str | None
    evidence: str
    reason: str


def parse_answer(process: subprocess.CompletedProcess[str]) -> Answer:
    if not process.stdout:
        raise SystemExit(f"sinew exited with {process.returncode}: {process.stderr}")
    result = json.loads(process.stdout)["results"][0]
    found = result["found"][0] if result["found"] else {}
    return Answer(
        is_met=result["status"] == "met",
        path=found.get("path", ""),
        release=found.get("version"),
        evidence=found.get("evidence", ""),
        reason="; ".join([result["reason"] or "", *result["notes"]]),
    )


def command(folder: Path, *arguments: str) -> list[str]:
    settings = [f"SINEW_HOME={folder}/home", f"SINEW_CACHE={folder}/cache", f"SINEW_SYSTEM={folder}/system"]
    return ["env", *settings, "SINEW_TIME_LIMIT=60", f"{folder}/sinew", "require", "--json", "--no-cache", *arguments]


def place_in(tree: Tree, binary: Path) -> None:
    """Also compiles the interpreter, once for every tree that is made from this one."""
    (tree.root / "sinew/home/plugins").mkdir(parents=True)
    shutil.copy(binary, tree.root / "sinew/sinew")
    parse_answer(tree.run(*command(Path("/sinew"), "zlib")))


def use_skeleton(tree: Tree, part: Part) -> None:
    shutil.copy(part.file, tree.root / "sinew/home/plugins/under-test.toml")


def ask_inside(tree: Tree, requirement: str) -> Answer:
    return parse_answer(tree.run(*command(Path("/sinew"), requirement)))


def ask_with_root(tree: Tree, requirement: str) -> Answer:
    words = command(tree.root / "sinew", "--root", str(tree.root), requirement)
    return parse_answer(subprocess.run(words, capture_output=True, text=True))
