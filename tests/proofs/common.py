"""What every proof uses: running commands, and saying what is lacking."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

HERE = Path(__file__).resolve().parent
CHECKOUT = HERE.parent.parent
SYSTEM_PATH = "/usr/bin:/bin:/usr/sbin:/sbin"


class Failed(SystemExit):
    """Ends the proof with its message and exit code 1, unless it is caught."""


def say(text: str) -> None:
    print(text, flush=True)


def run(*words: str | Path, cwd: Path | None = None, env: dict[str, str] | None = None) -> str:
    done = subprocess.run(
        words, cwd=cwd, env=env, stdin=subprocess.DEVNULL, capture_output=True, text=True, errors="replace"
    )
    if done.returncode != 0:
        output = (done.stdout + done.stderr)[-4000:]
        raise Failed(f"`{shlex.join(map(str, words))}` exited with {done.returncode}:\n{output}")
    return done.stdout


def need(**packages: str) -> None:
    """Each key is a command, with `_` for `-`, and its value is the Debian package that brings it."""
    missing = {package for command, package in packages.items() if not shutil.which(command.replace("_", "-"))}
    if missing:
        raise Failed(f"this needs: apt-get install {' '.join(sorted(missing))}")


def need_root(reason: str) -> None:
    if os.geteuid() != 0:
        raise Failed(f"this needs root, {reason}")


def existing_file(text: str) -> Path:
    path = Path(text).resolve()
    if not path.is_file():
        print(f"{text} is not a file", file=sys.stderr)
        raise SystemExit(2)
    return path


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="sinew-proof-") as folder:
        yield Path(folder).resolve()


def write(path: Path, text: str, mode: int = 0o644) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)
    path.chmod(mode)
