"""Trees of Debian packages, fetched from this machine's own mirror and kept under target/proofs."""

import hashlib
import os
from collections.abc import Callable
from pathlib import Path

from common import CHECKOUT, need, run, say

CACHE = Path(os.environ.get("CARGO_TARGET_DIR", CHECKOUT / "target")).resolve() / "proofs"


def cached(name: str, recipe: object, make: Callable[[Path], None]) -> Path:
    """What `make` left at the path that it was given. A new recipe makes it again."""
    path = CACHE / f"{name}-{hashlib.sha256(repr(recipe).encode()).hexdigest()[:8]}"
    if not path.exists():
        say(f"making {path}")
        CACHE.mkdir(parents=True, exist_ok=True)
        partial = path.with_name(path.name + ".partial")
        if partial.is_dir():
            # A tool that was killed may have left something mounted in it.
            run("rm", "-rf", "--one-file-system", partial)
        make(partial)
        partial.rename(path)
    return path


def mirror() -> str:
    uris = run("apt-get", "indextargets", "--format", "$(REPO_URI)", "Label: Debian").split()
    if not uris:
        raise SystemExit("apt knows no Debian mirror; run `apt-get update`")
    return uris[0]


def apt_options() -> list[str]:
    """mmdebstrap does not read the machine's settings, without which the mirror may be out of reach."""
    names = ["http::Proxy", "https::Proxy", "Check-Valid-Until", "Check-Date"]
    settings = run("apt-config", "dump", "--no-empty", *(f"Acquire::{name}" for name in names))
    return [f"--aptopt={line}" for line in settings.splitlines()]


def bootstrap(name: str, suite: str, options: list[str]) -> Path:
    def make(tree: Path) -> None:
        need(mmdebstrap="mmdebstrap")
        run("mmdebstrap", *options, *apt_options(), suite, tree, mirror())

    return cached(name, (suite, options), make)


def installed(suite: str, packages: list[str]) -> Path:
    """A minimal system of this machine's architecture, set up by dpkg."""
    return bootstrap(suite, suite, ["--variant=essential", f"--include={','.join(packages)}"])


def unpacked(name: str, suite: str, arch: str, packages: list[str]) -> Path:
    """The packages and what they depend on. Nothing in them is run, so any architecture will do."""
    return bootstrap(name, suite, ["--variant=extract", f"--arch={arch}", f"--include={','.join(packages)}"])
