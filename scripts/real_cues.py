"""Take every subject of MOABB's sets, with its real cues and noise, through our checks and splits.

    python scripts/real_cues.py FOLDER [SET ...] [--benchmark]

FOLDER has a file SET.csv.gz for each set, with the columns subject, session, run, onset and class,
as exported through MOABB. Only the loader's parsing of files is replaced. Nothing is downloaded.
The exit status is 1 if a subject is refused, or the table of sets disagrees with the cues.
"""

import argparse
import csv
import gzip
import logging
import sys
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import Any

import mne
import numpy as np

from bci_bench.data.assemble import chosen_runs
from bci_bench.data.moabb.read import read_subject
from bci_bench.data.moabb.session import Session, moabb_session
from bci_bench.data.moabb.supply import Supply
from bci_bench.data.recording import Subject
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.splits.split import Split
from bci_bench.tracks.benchmark import benchmark_entries
from bci_bench.tracks.catalog import load_track
from bci_bench.tracks.development import ValidationRule, development_track
from bci_bench.tracks.moabb_source import Expected
from bci_bench.tracks.moabb_table import known_set
from bci_bench.tracks.rules import SplitRule
from bci_bench.tracks.schema import Track

SUFFIX = ".csv.gz"
COLUMNS = ["subject", "session", "run", "onset", "class"]
SFREQ = 25.0  # low, since the signal is only noise
# The loaders that look for so many sessions and runs, and warn of each that they do not find.
LOOKED_FOR = {"Jeong2020": (3, 3), "Gao2026": (2, 3), "Tavakolan2017": (4, 1), "Ma2020": (15, 1)}
KNOWN_TO_HAVE_ONE_DAY = {("Gao2026", 9), ("Gao2026", 10)}
# Where the export has more than MOABB 1.7.2 reads for the track, or other names for the classes.
RUNS_READ = {"Lee2019_MI": ["1"], "GuttmannFlury2025_MI": ["0"]}
CLASS_NAMES = {
    "PhysionetMI": {
        "TASK2T0": "rest",
        "TASK2T1": "left_hand",
        "TASK2T2": "right_hand",
        "TASK4T0": "rest",
        "TASK4T1": "hands",
        "TASK4T2": "feet",
    },
    "TrianaGuzman2024": {"1": "imagery_sit_to_stand", "2": "idle_sitting"},
}
ONE_SESSION_EXPORTED = {"Liu2025"}

# The onset and class of each cue, by session and run.
Cues = dict[tuple[str, str], list[tuple[float, str]]]


@dataclass
class Outcome:
    subject: int
    notes: tuple[str, ...] = ()
    fault: str = ""
    splits: Sequence[Split] = ()


def read_cues(path: Path) -> dict[int, Cues]:
    name, subjects = path.name.removesuffix(SUFFIX), dict[int, Cues]()
    with gzip.open(path, "rt", encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = csv.DictReader(file)
        if rows.fieldnames != COLUMNS:
            raise SystemExit(f"{path} must begin with the line {','.join(COLUMNS)}")
        for row in rows:
            try:
                subject, onset = int(row["subject"]), float(row["onset"].replace(",", "."))
            except (ValueError, AttributeError):
                raise SystemExit(
                    f"{path}, line {rows.line_num}: subject and onset must be numbers"
                ) from None
            if row["run"] in RUNS_READ.get(name, [row["run"]]):
                place = row["session"] or "0", row["run"] or "0"
                event = CLASS_NAMES.get(name, {}).get(row["class"], row["class"])
                subjects.setdefault(subject, {}).setdefault(place, []).append((onset, event))
    if not subjects:
        raise SystemExit(f"{path} has no cues")
    return dict(sorted(subjects.items()))


def check_set(path: Path, only: list[int] | None = None, track_name: str = "") -> Iterator[Outcome]:
    """The outcome for each of the set's subjects, or for `only` those.

    The track is the one under the set's name, unless another is named.
    """
    track = load_track(track_name or path.name.removesuffix(SUFFIX))
    # The noise has neither the set's channels and rate nor files with artifact marks.
    data = track.data.model_copy(update={"expect": Expected(), "artifacts_in_mat": False})
    track = track.model_copy(update={"data": data})
    with (
        tempfile.TemporaryDirectory() as empty,
        moabb_session(supply := Supply(Path(empty))) as session,
    ):
        for subject, cues in read_cues(path).items():
            if only is None or subject in only:
                session.warned.clear()
                try:
                    yield _check_subject(track, subject, cues, session, supply)
                except InputError as error:
                    yield Outcome(subject, fault=f"refused: {error}")


def _check_subject(
    track: Track, number: int, cues: Cues, session: Session, supply: Supply
) -> Outcome:
    name, known = track.data.dataset, track.data.known
    assert known
    dataset = getattr(session.datasets, name)(**track.data.options)
    vars(dataset).update(track.data.attributes)
    dataset._get_single_subject_data = lambda _: _as_the_loader_would(dataset, number, cues)
    subject = read_subject(track, dataset, str(number), [], session, supply)
    outcome = Outcome(number, subject.notes)
    n_sessions = len({session for session, _ in cues})
    if name in ONE_SESSION_EXPORTED:
        outcome.notes += ("the export has only the first session; checked within that",)
    elif not known.sessions[0] <= n_sessions <= known.sessions[1]:
        outcome.fault = f"has {n_sessions} sessions, and the table says {known.sessions}"
    if number in known.one_day:
        outcome.notes += ("not on the set's track, as it has one session; checked within that",)
        if len({run.session for run in subject.recordings}) > 1:
            outcome.fault = "is left out for having one session, and has more"
    if number in known.one_day or name in ONE_SESSION_EXPORTED:
        track = track.model_copy(update={"split": SplitRule(scheme="k-fold")})
    outcome.splits = make_splits(track, subject)
    development = development_track(track, ValidationRule())
    make_splits(development, _development_part(development, subject))
    return outcome


def _development_part(track: Track, subject: Subject) -> Subject:
    kept = chosen_runs(track, {(run.session, run.run) for run in subject.recordings})
    runs = tuple(run for run in subject.recordings if (run.session, run.run) in kept)
    return replace(subject, recordings=runs)


def _as_the_loader_would(
    dataset: Any, subject: int, cues: Cues
) -> dict[str, dict[str, mne.io.BaseRaw]]:
    name = type(dataset).__name__
    if name == "PhysionetMI":  # it reads the runs that its attributes name, and renumbers them
        runs = dataset.hand_runs + dataset.feet_runs
        cues = {("0", str(index)): cues["0", str(run)] for index, run in enumerate(runs)}
    n_sessions, n_runs = LOOKED_FOR.get(name, (0, 0))
    if (name, subject) in KNOWN_TO_HAVE_ONE_DAY:
        n_sessions = 1
    for place in product(map(str, range(n_sessions)), map(str, range(n_runs))):
        if place not in cues:
            logging.getLogger("moabb").warning("Missing session %s, run %s", *place)
    sessions: dict[str, dict[str, mne.io.BaseRaw]] = {}
    rng = np.random.default_rng(subject)
    for (session, run), marks in cues.items():
        if name != "Stieger2021" or int(session) in dataset.sessions:  # it reads no others
            sessions.setdefault(session, {})[run] = _noise_with(marks, dataset, rng)
    return sessions


def _noise_with(
    marks: list[tuple[float, str]], dataset: Any, rng: np.random.Generator
) -> mne.io.BaseRaw:
    known = known_set(type(dataset).__name__)
    assert known
    # A cut trial is a whole number of samples only at some rates.
    sfreq = known.sfreq if known.sfreq < 100 else SFREQ
    onsets, events = zip(*marks, strict=True)
    # The export has the annotations, which MOABB puts this long after the loader's triggers.
    triggers = np.array(onsets) - dataset.interval[0]
    n_samples = round((max(onsets) + 15) * sfreq)
    signal = rng.standard_normal((1, n_samples)) * 1e-5 / known.scale
    raw = mne.io.RawArray(signal, mne.create_info(["Cz"], sfreq, "eeg"))
    return raw.set_annotations(mne.Annotations(triggers, 0, events))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("sets", nargs="*", help="default: all in the folder")
    parser.add_argument("--benchmark", action="store_true", help="use MOABB's benchmark's tracks")
    given = parser.parse_args()
    paths = [given.folder / f"{name}{SUFFIX}" for name in given.sets]
    paths = paths or sorted(given.folder.glob(f"*{SUFFIX}"))
    if not paths or not all(path.is_file() for path in paths):
        parser.error(f"{given.folder} needs a file SET{SUFFIX} for each set")
    tracks = {path.name.removesuffix(SUFFIX): path for path in paths}
    if given.benchmark:
        entries = benchmark_entries().items()
        tracks = {name: tracks[e.set_name] for name, e in entries if e.set_name in tracks}
    faults = []
    for name, path in tracks.items():
        # The splits hold the signal, which is not kept.
        outcomes = [replace(outcome, splits=()) for outcome in check_set(path, track_name=name)]
        _print_outcomes(name, outcomes)
        faults += [outcome.fault for outcome in outcomes]
    print(f"{faults.count('')} of {len(faults)} subjects on {len(tracks)} tracks pass.")
    return 1 if any(faults) else 0


def _print_outcomes(name: str, outcomes: list[Outcome]) -> None:
    faults = [outcome for outcome in outcomes if outcome.fault]
    print(f"{name}: {len(outcomes) - len(faults)} of {len(outcomes)} subjects pass", flush=True)
    noted: dict[str, list[str]] = {}
    for outcome in outcomes:
        for note in outcome.notes:
            noted.setdefault(note, []).append(str(outcome.subject))
    for note, subjects in noted.items():
        print(f"  {'all' if len(subjects) == len(outcomes) else ', '.join(subjects)}: {note}")
    for outcome in faults:
        print(f"  FAULT {outcome.subject}: {outcome.fault}")


if __name__ == "__main__":
    sys.exit(main())
