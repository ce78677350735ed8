"""Compares every skeleton with Debian's own packages, unpacked in scratch trees. Needs root, for chroot."""

import argparse
import os
import sys
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from itertools import groupby
from pathlib import Path

import report
import sinew
from archive import Archive, Package
from compare import Outcome, Situation, expect_no_devel, expect_present
from skeletons import Part, all_parts
from tree import Tree


class Bench:
    def __init__(self, archive: Archive, folder: Path, binary: Path) -> None:
        self.archive, self.folder = archive, folder
        essential = archive.with_dependencies([*archive.essential, "mawk"])
        archive.fetch(essential)
        self.base = Tree.base(folder / "base", archive, essential)
        sinew.place_in(self.base, binary)

    @contextmanager
    def tree_with(self, names: tuple[str, ...], part: Part) -> Iterator[tuple[Tree, list[Package]]]:
        packages = self.archive.with_dependencies(names)
        with tempfile.TemporaryDirectory(dir=self.folder) as folder:
            tree = self.base.extended(Path(folder) / "root", self.archive, packages)
            sinew.use_skeleton(tree, part)
            yield tree, packages

    def compare(self, parts: list[Part]) -> list[Outcome]:
        """The parts are of one skeleton, and name the same packages."""
        run_packages, devel_packages = parts[0].run_packages, parts[0].devel_packages
        outcomes: list[Outcome] = []
        if parts[0].has_devel:
            with self.tree_with(devel_packages, parts[0]) as (tree, packages):
                outcomes += [expect_present(part, Situation.DEVEL, tree, packages) for part in parts]
                if run_packages == devel_packages:
                    # Where the run package's name changes with each release, a skeleton names only the -dev one.
                    paths = [outcome.answer.path for outcome in outcomes if outcome.answer.path]
                    run_packages = tuple(tree.owner_of(path).name for path in paths)
        if run_packages and parts[0].file_names:
            with self.tree_with(run_packages, parts[0]) as (tree, packages):
                outcomes += [outcome for part in parts for outcome in without_devel(part, tree, packages)]
        return outcomes


def without_devel(part: Part, tree: Tree, packages: list[Package]) -> Iterator[Outcome]:
    for situation in [Situation.PROGRAM, Situation.PROGRAM_UNDER_ROOT] if part.is_program else [Situation.LIBRARY]:
        yield expect_present(part, situation, tree, packages)
    if part.has_devel:
        yield expect_no_devel(part, tree)


def sharing_trees(parts: list[Part]) -> list[list[Part]]:
    groups = groupby(parts, lambda part: (part.file, part.run_packages, part.devel_packages, part.has_devel))
    return [list(group) for _, group in groups]


def compare_all(parts: list[Part], archive: Archive, work: Path, binary: Path) -> list[Outcome]:
    lists = {names for part in parts for names in (part.run_packages, part.devel_packages)}
    archive.fetch(package for names in lists for package in archive.with_dependencies(names))
    with tempfile.TemporaryDirectory(dir=work) as folder, ThreadPoolExecutor(os.cpu_count()) as pool:
        bench = Bench(archive, Path(folder), binary)
        return [outcome for group in pool.map(bench.compare, sharing_trees(parts)) for outcome in group]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="compare-with-dpkg", description=__doc__)
    parser.add_argument("binary", type=Path, help="the sinew to test")
    parser.add_argument("skeletons", nargs="*", help="short names; the default is all")
    parser.add_argument("--work", type=Path, help="keep the unpacked packages here, for the next run")
    arguments = parser.parse_intermixed_args()
    if os.geteuid() != 0:
        parser.error("run this as root: programs are run in a chroot")
    if unknown := set(arguments.skeletons) - {part.skeleton for part in all_parts()}:
        parser.error(f"no such skeleton: {', '.join(sorted(unknown))}")
    return arguments


def run(binary: Path, skeletons: list[str], work: Path) -> bool:
    parts = [part for part in all_parts() if not skeletons or part.skeleton in skeletons]
    archive = Archive(work / "packages")
    names = {name for part in parts for name in part.packages}
    unknown = {name for name in names if not archive.has(name)}
    packaged = [part for part in parts if part.packages and unknown.isdisjoint(part.packages)]
    outcomes = compare_all(packaged, archive, work, binary)
    print(f"Checked {len(names)} package names against apt's index")
    report.print_names("WRONG, not in the index", unknown)
    report.print_coverage(parts, outcomes)
    report.print_figures(outcomes)
    report.print_faults(outcomes)
    return not unknown and not any(outcome.fault for outcome in outcomes)


def main() -> int:
    arguments = parse_arguments()
    with tempfile.TemporaryDirectory() as scratch:
        work = (arguments.work or Path(scratch)).resolve()
        return 0 if run(arguments.binary, arguments.skeletons, work) else 1


if __name__ == "__main__":
    sys.exit(main())
