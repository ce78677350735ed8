"""Measures how often a missing part gets the right one of Debian's packages.

Usage: python3 parts.py SINEW FOLDER SUITE [COUNT [SEED]], where `plugins/parts/fetch-indexes` has filled FOLDER.

Build dependencies are drawn from the Sources index, each as often as sources name it, and then one part of each from
Contents. An answer is right if the package that it names has that file, or depends on one that does.
"""

import json
import random
import re
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[2] / "plugins/parts"))
from make_table import lines_of, names_in, stanzas  # noqa: E402

LIBRARIES = r"usr/lib(?:/x86_64-linux-gnu)?"
PARTS = {
    "header:{}": r"usr/include/(?:x86_64-linux-gnu/)?([\w/+.-]+\.h(?:pp)?)",
    "pc:{}": rf"(?:usr/share|{LIBRARIES})/pkgconfig/([\w+.-]+)\.pc",
    "lib:{}[devel]": rf"{LIBRARIES}/(lib[\w+.-]+)\.so",
    "cmd:{}": r"(?:usr/)?bin/(\w[\w+.-]*)",
    "python:{}": r"usr/lib/python3/dist-packages/([a-zA-Z]\w*)(?:/__init__)?\.py",
    "perl:{}": rf"(?:usr/share/perl5|{LIBRARIES}/perl5/[\d.]+)/([\w/]+)\.pm",
    "cmake:{}": rf"{LIBRARIES}/cmake/[^/]+/([\w+.-]+)Config\.cmake",
    "m4:{}": r"usr/share/aclocal/(\w[\w-]*)\.m4",
}


def read_owners(folder: Path, suite: str) -> dict[str, set[str]]:
    pattern = re.compile(rf"(?:{'|'.join(PARTS.values())})\s+(\S+)\n")
    owners: dict[str, set[str]] = defaultdict(set)
    for found in filter(None, map(pattern.fullmatch, lines_of(folder, f"*_{suite}_*Contents-*"))):
        *names, packages = found.groups()
        form, name = next((form, name) for form, name in zip(PARTS, names) if name)
        part = form.format(name.replace("/", "::") if form.startswith("perl") else name)
        owners[part].update(package.rpartition("/")[2] for package in packages.split(","))
    return owners


def draw(demand: list[str], owners: dict[str, set[str]], count: int) -> list[str]:
    parts_of: dict[str, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for part, packages in owners.items():
        for package in packages:
            parts_of[package][part.partition(":")[0]].append(part)
    candidates = [package for package in demand if package in parts_of]
    drawn: set[str] = set()
    while len(drawn) < count:
        drawn.add(random.choice(random.choice(list(parts_of[random.choice(candidates)].values()))))
    return sorted(drawn)


def fixes(sinew: str, parts: list[str]) -> list[str | None]:
    with tempfile.TemporaryDirectory() as scratch:
        Path(scratch, "root/etc").mkdir(parents=True)
        Path(scratch, "root/etc/os-release").write_text("ID=debian\nVERSION_ID=12\n")
        places = {"SINEW_HOME": f"{scratch}/home", "SINEW_CACHE": f"{scratch}/cache"}
        answer = subprocess.run([sinew, "require", "--json", "--root", f"{scratch}/root", *parts], env=places, stdout=subprocess.PIPE)
    return [result["fix"] for result in json.loads(answer.stdout)["results"]]


def main(sinew: str, folder: str, suite: str, count: str = "1000", seed: str = "1") -> int:
    random.seed(int(seed))
    packages = stanzas(Path(folder), f"*_{suite}_*Packages*")
    sources = stanzas(Path(folder), f"*_{suite}_*Sources*").values()
    owners = read_owners(Path(folder), suite)
    parts = draw([name for source in sources for name in names_in(source.get("Build-Depends", ""))], owners, int(count))
    tally: Counter[str] = Counter()
    for part, fix in zip(parts, fixes(sinew, parts)):
        named = fix.split(" install ")[1].split() if fix else []
        brought = {*named, *(other for name in named for other in names_in(packages.get(name, {}).get("Depends", "")))}
        outcome = "right" if brought & owners[part] else "wrong" if fix else "none"
        tally[outcome] += 1
        if outcome != "right":
            print(outcome, part, fix, sorted(owners[part]))
    print(dict(tally), dict(Counter(part.partition(":")[0] for part in parts)))
    return int(tally["right"] < 0.95 * len(parts) or tally["wrong"] >= 0.01 * len(parts))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
