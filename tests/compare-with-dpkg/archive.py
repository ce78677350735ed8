"""Debian's packages: apt's index, dependencies, and each package unpacked once in a scratch folder."""

import re
import subprocess
from collections import defaultdict
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

MERGED_FOLDERS = ("bin", "sbin", "lib", "lib64")
UNNEEDED_FOLDERS = ("doc", "man", "info", "locale")


def output_of(*command: str | Path) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@dataclass(frozen=True)
class Package:
    name: str
    version: str
    source: str
    needs: tuple[tuple[str, ...], ...]
    provides: tuple[str, ...]
    is_essential: bool

    @property
    def release(self) -> str:
        """The source's version without its epoch, revision and repack marks."""
        version = self.source.partition("(")[2].rstrip(")") or self.version
        upstream = re.sub(r"^\d+:|-[^-]*$", "", version).rpartition("really")[2]
        return re.split(r"\+|[.~-](?:dfsg|ds|deb|stable)", upstream)[0].replace("~", "-")

    @property
    def status_record(self) -> str:
        source = f"Source: {self.source}\n" if self.source else ""
        state = "Status: install ok installed\nArchitecture: all\n"
        return f"Package: {self.name}\n{state}{source}Version: {self.version}\n\n"

    def is_newer_than(self, other: "Package") -> bool:
        return subprocess.run(["dpkg", "--compare-versions", self.version, "gt", other.version]).returncode == 0


def relations(text: str) -> tuple[tuple[str, ...], ...]:
    """`a (>= 1) | b:any, c` is `((a, b), (c,))`."""
    return tuple(tuple(re.findall(r"(?:^|\|)\s*([^\s:(]+)", group)) for group in text.split(",") if group.strip())


def parse_package(record: str) -> Package:
    fields = dict(re.findall(r"^(\S+): (.*)", record, re.MULTILINE))
    return Package(
        name=fields["Package"],
        version=fields["Version"],
        source=fields.get("Source", ""),
        needs=relations(fields.get("Pre-Depends", "")) + relations(fields.get("Depends", "")),
        provides=tuple(group[0] for group in relations(fields.get("Provides", ""))),
        is_essential=fields.get("Essential") == "yes",
    )


def debian_records() -> Iterable[str]:
    """Third-party sources and backports are left out."""
    query = ("apt-get", "indextargets", "--format", "$(FILENAME)", "Identifier: Packages")
    for label in ("Debian", "Debian-Security"):
        for index in output_of(*query, f"Label: {label}").split():
            yield from output_of("/usr/lib/apt/apt-helper", "cat-file", index).strip().split("\n\n")


class Archive:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.offers: dict[str, list[Package]] = defaultdict(list)
        self.providers: dict[str, list[str]] = defaultdict(list)
        for package in map(parse_package, filter(None, debian_records())):
            self.offers[package.name].append(package)
            for name in package.provides:
                self.providers[name].append(package.name)
        self.essential = [name for name, offers in self.offers.items() if offers[0].is_essential]

    def has(self, name: str) -> bool:
        return name in self.offers

    def newest(self, name: str) -> Package:
        offers = self.offers[name]
        while len(offers) > 1:
            first, last = offers[0], offers[-1]
            offers.pop(0 if last.version != first.version and last.is_newer_than(first) else -1)
        return offers[0]

    def with_dependencies(self, names: Iterable[str]) -> list[Package]:
        chosen: list[Package] = []
        supplied: set[str] = set()
        wanted: list[tuple[str, ...]] = [(name,) for name in names]
        for alternatives in wanted:
            if supplied.isdisjoint(alternatives):
                package = self.first_of(alternatives)
                chosen.append(package)
                supplied.update([package.name, *package.provides])
                wanted.extend(package.needs)
        return chosen

    def first_of(self, alternatives: tuple[str, ...]) -> Package:
        names = (real for name in alternatives for real in ([name] if self.has(name) else self.providers[name]))
        return self.newest(next(names))

    def unpacked(self, package: Package) -> Path:
        """Holds `files` and `control`."""
        return self.folder / f"{package.name}_{package.version.replace(':', '%3a')}"

    def fetch(self, packages: Iterable[Package]) -> None:
        missing = {package for package in packages if not self.unpacked(package).exists()}
        self.folder.mkdir(parents=True, exist_ok=True)
        if missing:
            names = sorted(f"{package.name}={package.version}" for package in missing)
            subprocess.run(["apt-get", "download", "-qq", *names], cwd=self.folder, check=True)
        with ThreadPoolExecutor(2) as pool:
            list(pool.map(self.unpack, missing))

    def unpack(self, package: Package) -> None:
        destination = self.unpacked(package)
        deb = next(self.folder.glob(f"{destination.name}_*.deb"))
        partial = deb.with_suffix(".partial")
        make_merged_root(partial / "files")
        extract(deb, partial / "files")
        output_of("dpkg-deb", "--control", deb, partial / "control")
        partial.rename(destination)
        deb.unlink()


def make_merged_root(root: Path) -> None:
    for name in MERGED_FOLDERS:
        (root / "usr" / name).mkdir(parents=True, exist_ok=True)
        if not (root / name).is_symlink():
            (root / name).symlink_to(f"usr/{name}")


def extract(deb: Path, root: Path) -> None:
    excluded = [f"--exclude=./usr/share/{name}" for name in UNNEEDED_FOLDERS]
    with subprocess.Popen(["dpkg-deb", "--fsys-tarfile", deb], stdout=subprocess.PIPE) as source:
        subprocess.run(
            ["tar", "-x", "--keep-directory-symlink", "-C", root, *excluded], stdin=source.stdout, check=True
        )
