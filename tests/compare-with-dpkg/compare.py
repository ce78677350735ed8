"""Judging sinew's answers about one part against the packages in a tree."""

import re
from dataclasses import dataclass
from enum import Enum

import sinew
from archive import Package
from differences import DIFFERENCES
from skeletons import Part
from tree import Tree


class Situation(Enum):
    PROGRAM = "programs, run"
    PROGRAM_UNDER_ROOT = "programs, under --root"
    LIBRARY = "libraries, run package only"
    DEVEL = "[devel], with the -dev package"
    NO_DEVEL = "[devel], without the -dev package"


@dataclass(frozen=True)
class Outcome:
    part: Part
    situation: Situation
    answer: sinew.Answer
    fault: str | None


def right_releases(part: Part, owner: Package, packages: list[Package]) -> list[str]:
    """Empty where the packages cannot tell."""
    difference = DIFFERENCES.get(part.name)
    if difference is None:
        return [owner.release]
    package = next((other for other in packages if other.name == difference.package), owner)
    match = re.fullmatch(difference.pattern, package.release)
    return [match.expand(template) for template in difference.releases] if match else [package.release]


def plain(release: str) -> str:
    """One spelling for 6.00 and 6, and for 1.3-4 and 1.3.4."""
    return re.sub(r"(\.0)+$", "", re.sub(r"\b0+(?=\d)", "", release.replace("-", ".")))


def fault_in(answer: sinew.Answer, part: Part, tree: Tree, packages: list[Package]) -> str | None:
    if not answer.is_met:
        return f"not met: {answer.reason}"
    owner = tree.owner_of(answer.path)
    if owner not in packages and not owner.is_essential:
        return f"{answer.path} belongs to {owner.name}, which the skeleton's packages do not bring"
    right = right_releases(part, owner, packages)
    if answer.release is None or not right or plain(answer.release) in map(plain, right):
        return None
    return f"{answer.release} from {answer.evidence}, but {owner.name} {owner.version} means {' or '.join(right)}"


def expect_present(part: Part, situation: Situation, tree: Tree, packages: list[Package]) -> Outcome:
    requirement = f"{part.name}[devel]" if situation is Situation.DEVEL else part.name
    is_run = part.is_program and situation is not Situation.PROGRAM_UNDER_ROOT
    answer = (sinew.ask_inside if is_run else sinew.ask_with_root)(tree, requirement)
    return Outcome(part, situation, answer, fault_in(answer, part, tree, packages))


def expect_no_devel(part: Part, tree: Tree) -> Outcome:
    answer = (sinew.ask_inside if part.is_program else sinew.ask_with_root)(tree, f"{part.name}[devel]")
    return Outcome(part, Situation.NO_DEVEL, answer, f"met by {answer.path}" if answer.is_met else None)
