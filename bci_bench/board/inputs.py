"""What the pipeline hands to the report."""

from dataclasses import dataclass, field

from bci_bench.data.card import DataCard
from bci_bench.results.model import Result
from bci_bench.tracks.schema import Track


@dataclass(frozen=True)
class TrackResults:
    """Every current result of one track.

    `subjects` are those of this run, in order; the track has `n_subjects_available`.
    `results` maps a submission's name, then a subject, to its result. A subject is absent if the
    submission has not run on it, or if its data is `broken` (subject to reason).
    `outside` holds answers that were made elsewhere, in the same form: not audited, never ranked.
    `simulated` is also true for simulated files that stand in for a real track's.
    `command` makes this board again, and `cards` describe each subject's data.
    `out_of_date` says why a row's stored results, or some of them, are not in `results`.
    `other_versions` names the versions that made a row, where they are not those installed.
    `versions` counts the versions of each submission that were scored on this test data.
    """

    track: Track
    subjects: tuple[str, ...]
    n_subjects_available: int
    results: dict[str, dict[str, Result]]
    simulated: bool
    command: str
    broken: dict[str, str] = field(default_factory=dict)
    outside: dict[str, dict[str, Result]] = field(default_factory=dict)
    cards: dict[str, DataCard] = field(default_factory=dict)
    out_of_date: dict[str, str] = field(default_factory=dict)
    other_versions: dict[str, str] = field(default_factory=dict)
    versions: dict[str, int] = field(default_factory=dict)


@dataclass(frozen=True)
class SweepPoint:
    """One submission's keywords, as typed. A point from a list may have a `table` that it belongs
    to, and `published` scores under "training" and "validation".
    """

    submission: str
    typed: dict[str, str]
    table: str = ""
    published: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class SweepResults:
    """Points of settings, scored on development data.

    `track` is the development track, and `note` says which data it uses and what it hides.
    Each point has a result for each subject that is not `broken`.
    A result's headline holds the validation scores, and the track's metric on the data that
    it was trained on as `training_<metric>`.
    """

    track: Track
    subjects: tuple[str, ...]
    points: list[tuple[SweepPoint, dict[str, Result]]]
    simulated: bool
    note: str
    command: str
    broken: dict[str, str] = field(default_factory=dict)
