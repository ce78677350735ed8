"""The figures."""

from compare import Outcome, Situation
from skeletons import Part


def table_row(situation: Situation, outcomes: list[Outcome]) -> str:
    answers = [outcome.answer for outcome in outcomes if outcome.answer.is_met]
    dated = [answer for answer in answers if answer.release]
    from_record = sum("distro's record" in answer.evidence for answer in dated)
    wrong = sum(outcome.fault is not None for outcome in outcomes)
    releases = f"{len(dated)} ({len(dated) / len(answers):.0%}) | {from_record}" if answers else "- | -"
    return f"| {situation.value} | {len(outcomes)} | {wrong} | {releases} |"


def print_names(heading: str, names: set[str]) -> None:
    if names:
        print(f"{heading} ({len(names)}): {', '.join(sorted(names))}")


def print_figures(outcomes: list[Outcome]) -> None:
    print("| situation | compared | wrong | gave a release | of those, from dpkg's record |\n|---|---|---|---|---|")
    for situation in Situation:
        print(table_row(situation, [outcome for outcome in outcomes if outcome.situation is situation]))
    for situation in Situation:
        met = (outcome for outcome in outcomes if outcome.situation is situation and outcome.answer.is_met)
        print_names(f"No release, {situation.value}", {each.part.name for each in met if not each.answer.release})


def print_coverage(parts: list[Part], outcomes: list[Outcome]) -> None:
    compared = {outcome.part for outcome in outcomes}
    skeletons, covered = ({part.skeleton for part in some} for some in (parts, compared))
    print(f"Compared {len(compared)} of {len(parts)} parts, in {len(covered)} of {len(skeletons)} skeletons")
    print_names("Skeletons not covered, as they name no Debian package", skeletons - covered)
    others = (part for part in parts if part not in compared and part.skeleton in covered)
    print_names("Other parts not covered, likewise", {part.file_names[0] for part in others})


def print_faults(outcomes: list[Outcome]) -> None:
    for outcome in outcomes:
        if outcome.fault:
            print(f"WRONG {outcome.part.name} ({outcome.situation.value}): {outcome.fault}")
