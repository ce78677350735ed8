"""Measures the advice on builds that fail, by running them through sinew on a Debian machine.

Usage: python3 builds.py SINEW FILE [--own-command]

FILE is JSON with a list `cases`. Each has an `id`, its `files`, a `command`, and `debian`: the package that it lacks, or
null if no package would help. It may have `env` and `hidden-from-path`. A project is built by whichever layer takes it,
and by its command if none does or with --own-command.
"""

import json
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

Case = dict[str, Any]


def path_without(names: list[str], farm: Path) -> str:
    farm.mkdir()
    for folder in map(Path, os.environ["PATH"].split(":")):
        for program in folder.glob("*"):
            if program.name not in names and not (farm / program.name).is_symlink():
                (farm / program.name).symlink_to(program)
    return str(farm)


def failure_of(sinew: str, case: Case, by_command: bool) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        project = Path(scratch, "demo")
        own = {"sinew.toml": f"[build]\nrun = {json.dumps(['sh', '-c', case['command']])}\n"}
        for name, text in (case["files"] | (own if by_command else {})).items():
            (project / name).parent.mkdir(parents=True, exist_ok=True)
            (project / name).write_text(text)
            (project / name).chmod(0o755 if text.startswith("#!") else 0o644)
        variables = os.environ | case.get("env", {}) | {"SINEW_HOME": f"{scratch}/home", "SINEW_CACHE": f"{scratch}/cache"}
        if hidden := case.get("hidden-from-path"):
            variables["PATH"] = path_without(hidden, Path(scratch, "bin"))
        ran = subprocess.run([sinew, "install", "--json", str(project)], env=variables, capture_output=True)
    return dict(json.loads(ran.stdout).get("error", {"kind": "none", "message": "it was installed"}))


def is_right(sinew: str, case: Case) -> bool:
    failure = failure_of(sinew, case, "--own-command" in sys.argv)
    if failure["kind"] == "no-layer":
        failure = failure_of(sinew, case, True)
    missing = failure.get("missing", [])
    if case["debian"]:
        right = any(case["debian"] in (verdict["fix"] or "").split() for verdict in missing)
    elif case["missing"]:
        right = "too old" in failure["message"]
    else:
        right = not missing and "fix:" not in failure["message"]
    if not right:
        print(f"== {case['id']} wants {case['debian']}\n{failure['message']}", flush=True)
    return right


if __name__ == "__main__":
    cases: list[Case] = json.loads(Path(sys.argv[2]).read_text())["cases"]
    with ThreadPoolExecutor(2) as pool:
        results = list(pool.map(lambda case: is_right(sys.argv[1], case), cases))
    decoys = [right for right, case in zip(results, cases) if not case["missing"]]
    others = [right for right, case in zip(results, cases) if case["missing"]]
    print(f"{sum(others)} of {len(others)} named rightly; {sum(decoys)} of {len(decoys)} that lack nothing got no advice")
    sys.exit(sum(others) < 0.9 * len(others) or not all(decoys))
