"""The rows that a track's records make, each with its file in this project and its standing."""

from dataclasses import dataclass
from pathlib import Path

from bci_bench.errors import InputError
from bci_bench.evaluation.request import describe_subjects
from bci_bench.results.model import Result
from bci_bench.results.standing import Standing, State
from bci_bench.results.store import STORED
from bci_bench.sandbox.submission import Submission, name_of, read_submission
from bci_bench.workspace.lineup import OUTSIDE_FOLDER, Lineup, Variant


@dataclass(frozen=True)
class StoredRow:
    """`standings` covers the board's subjects that are not broken; `results` are those that hold.

    `variant` and `submission` are None if it has no file in this project.
    """

    name: str
    folder: str
    variant: Variant | None
    submission: Submission | None
    standings: dict[str, Standing]
    results: dict[str, Result]

    @property
    def is_outside(self) -> bool:
        return self.folder.startswith(OUTSIDE_FOLDER)

    @property
    def state(self) -> State:
        """The worst subject decides."""
        states = {standing.state for standing in self.standings.values()}
        return next((state for state in State if state in states), State.NOT_RUN)

    def reason(self, state: State) -> str:
        """Why it is in that state, with the subjects where not all are."""
        reasons = {s: found.reason for s, found in self.standings.items() if found.state == state}
        return reasons_in_words(reasons, len(self.standings))


def reasons_in_words(reasons: dict[str, str], n_subjects: int) -> str:
    """`reasons` are by subject."""
    subjects: dict[str, list[str]] = {}
    for subject, reason in reasons.items():
        subjects.setdefault(reason, []).append(subject)
    return "; ".join(
        reason if len(names) == n_subjects else f"{reason} ({_subjects_in_words(names)})".strip()
        for reason, names in subjects.items()
    )


def _subjects_in_words(names: list[str]) -> str:
    return f"subject{'s' if len(names) > 1 else ''} {describe_subjects(names)}"


def stored_rows(lineup: Lineup) -> list[StoredRow]:
    """A sweep's variants; or all that a board's folder holds, whoever asked for it."""
    if lineup.purpose == "sweep":
        asked = {variant.folder: variant for variant in lineup.variants}
        return [_row(lineup, variant.name, folder, variant) for folder, variant in asked.items()]
    rows = [
        _row(lineup, name, f"{STORED}/{name}", _variant_of(lineup, name))
        for name in _names_in(lineup.folder / STORED)
    ]
    outside = _names_in(lineup.folder / OUTSIDE_FOLDER)
    return rows + [_row(lineup, name, f"{OUTSIDE_FOLDER}/{name}", None) for name in outside]


def unregistered_variants(lineup: Lineup) -> list[Variant]:
    """The board's rows that were given by a path, and whose files are still there."""
    asked = {variant.name for variant in lineup.variants}
    names = [name for name in _names_in(lineup.folder / STORED) if name not in asked]
    found = [_variant_of(lineup, name) for name in names]
    return [variant for variant in found if variant and variant.reference != variant.name]


def _row(lineup: Lineup, name: str, folder: str, variant: Variant | None) -> StoredRow:
    try:
        submission = read_submission(variant.path) if variant else None
    except InputError:
        variant = submission = None
    settings, broken = variant.settings if variant else "", lineup.broken()
    standings = {
        subject: lineup.standing(folder, subject, submission, settings)
        for subject in lineup.subjects
        if subject not in broken
    }
    holding = [subject for subject, standing in standings.items() if standing.holds]
    results = {s: lineup.filled_in(found) for s in holding if (found := lineup.stored(folder, s))}
    return StoredRow(name, folder, variant, submission, standings, results)


def _variant_of(lineup: Lineup, name: str) -> Variant | None:
    """As this run names it, or as its records do. Every path starts from this project."""
    for variant in lineup.variants:
        if variant.name == name:
            return variant
    subjects = sorted(path.stem for path in (lineup.folder / STORED / name).glob("*.json"))
    for subject in [*lineup.subjects, *subjects]:
        if result := lineup.stored(f"{STORED}/{name}", subject):
            reference = result.submission.reference
            path = lineup.project / reference
            is_a_path = reference != name and not Path(reference).is_absolute()
            if is_a_path and path.exists() and name_of(path) == name:
                return Variant(name=name, path=path, reference=reference)
            break
    if name in lineup.registered:
        return Variant(name=name, path=lineup.registered[name], reference=name)
    return None


def _names_in(parent: Path) -> list[str]:
    return sorted(path.name for path in parent.glob("[!.]*") if path.is_dir())
