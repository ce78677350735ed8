"""The parts of the TOML skeletons, and the Debian packages that they name."""

import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

FOLDER = Path(__file__).resolve().parents[2] / "plugins" / "skeletons"

Table = dict[str, Any]


@dataclass(frozen=True)
class Part:
    file: Path
    name: str
    is_program: bool
    file_names: tuple[str, ...]
    has_devel: bool
    run_packages: tuple[str, ...]
    devel_packages: tuple[str, ...]

    @property
    def skeleton(self) -> str:
        return self.file.stem

    @property
    def packages(self) -> tuple[str, ...]:
        return self.run_packages + self.devel_packages


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def name_to_ask(skeleton: Table, file_names: list[str]) -> str:
    """A program's name or a soname's stem; failing that, the root name."""
    stem = file_names[0].partition(".so")[0] if file_names else ""
    return stem if stem and "*" not in stem else str(skeleton["name"])


def read_part(file: Path, skeleton: Table, kind: str, table: Table) -> Part:
    distro: Table = table["distro"] if "distro" in table else skeleton.get("distro", {})
    debian = distro.get("debian", "")
    run, devel = (debian, debian) if isinstance(debian, str) else (debian["run"], debian["devel"])
    file_names = as_list(table.get("names", table.get("sonames", [])))
    return Part(
        file=file,
        name=name_to_ask(skeleton, file_names),
        is_program=kind == "program",
        file_names=tuple(file_names),
        has_devel=kind == "library" or "devel" in table,
        run_packages=tuple(run.split()),
        devel_packages=tuple(devel.split()),
    )


def parts_of(file: Path) -> list[Part]:
    skeleton = tomllib.loads(file.read_text())
    kinds = ("program", "library")
    return [read_part(file, skeleton, kind, table) for kind in kinds for table in as_list(skeleton.get(kind, []))]


def all_parts() -> list[Part]:
    return [part for file in sorted(FOLDER.glob("*/*.toml")) for part in parts_of(file)]
