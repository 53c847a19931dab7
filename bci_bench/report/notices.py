"""What a board says in words: its rules, its warnings, and why a submission is not ranked."""

from collections.abc import Iterator
from dataclasses import dataclass
from statistics import fmean

from bci_bench.board.ranking import Board
from bci_bench.board.rows import NOT_RUN, SubmissionRow
from bci_bench.board.summary import BEFORE_CUE, TEST, seeded
from bci_bench.data.marks import DATA_MARKS
from bci_bench.referee.verdict import Verdict
from bci_bench.report.text import count, name_subjects, number, sentence
from bci_bench.sandbox.limits import NOT_SANDBOXED
from bci_bench.scoring.nulls import far_tail, null_of_mean
from bci_bench.tracks.schema import Track

SIMULATED = "This is simulated data: it says nothing about real EEG."
FALSE_ALARM = 0.0005
MARKS = {
    "proved": "each answer behind the score was given before any later signal was sent",
    "sampled": "causality was checked at random samples, not at every one",
    "cross-validated": "some training signal was recorded after the test signal",
    **DATA_MARKS,
    NOT_SANDBOXED: "the system could not keep the submission from files or the network",
    "weak control": "too little test data to be sure of catching a decoder that ignores the EEG",
    "uses EOG": "it was given the eye channels, which may serve only to remove artifacts",
    "not audited": "the answers were made elsewhere, and nothing shows that they are causal",
}


@dataclass(frozen=True)
class Failure:
    """The subjects that share a status, with the verdict and the command of the first."""

    status: str
    subjects: list[str]
    verdict: Verdict
    command: str = ""

    @property
    def reason(self) -> str:
        which = f"Subject {self.subjects[0]}: " if self.command and len(self.subjects) > 1 else ""
        return which + sentence(self.verdict.reason)


def failures(entry: SubmissionRow) -> list[Failure]:
    found = []
    for status, subjects in entry.failures.items():
        if judged := [subject for subject in subjects if subject in entry.results]:
            first = entry.results[judged[0]]
            found.append(Failure(status, judged, first.verdict, first.command))
        if others := [subject for subject in subjects if subject not in entry.results]:
            reason = "No current result" if status == NOT_RUN else "The data is broken"
            found.append(Failure(status, others, Verdict(reason=reason)))
    return found


def coverage(board: Board) -> str:
    results = board.results
    part = len(results.subjects) < results.n_subjects_available
    total = f" ({len(results.subjects)} of {results.n_subjects_available})" if part else ""
    return name_subjects(results.subjects) + total


def describe_split(track: Track) -> str:
    rule = track.split
    folds = f"{rule.folds} {rule.fold_type} folds"
    if rule.repeats > 1:
        folds += f", repeated {rule.repeats} times"
    match rule.scheme:
        case "holdout":
            train, test = (
                f"{rule.by}{'s' * (len(names) > 1)} {', '.join(names)}"
                for names in (rule.train, rule.test)
            )
            return f"Train on {train}; test on {test}."
        case "session-pairs":
            return f"Train on one session and test on each later one. Within a session: {folds}."
        case "new-subjects":
            which = f"session{'s' * (len(rule.test) > 1)} {', '.join(rule.test)}"
            return (
                f"Train on other subjects only; test on {which if rule.test else 'all sessions'} "
                f"of the new one. Subjects are held out in at most {rule.groups} groups."
            )
        case "k-fold":
            return f"Cross-validation in {folds}, pooled before scoring."
        case "leave-one-run-out":
            return "Each run is left out in turn; the runs are pooled before scoring."
        case "leave-one-out":
            return "Each trial is left out in turn; the trials are pooled before scoring."


def describe_score(board: Board) -> str:
    track = board.track
    start, stop = track.score.window
    pairs = "session pairs and " if track.split.scheme == "session-pairs" else ""
    if track.kind == "events":
        return f"AUROC of each event over all subjects' samples, averaged over {pairs}events."
    return (
        f"Peak {board.metric} from {start:g} to {stop:g} s after the cue, on trials without an "
        f"artifact mark, averaged over {pairs}subjects."
    )


def board_warnings(board: Board) -> list[str]:
    warnings = [*_about_data(board), *_about_published(board)]
    for mark in (NOT_SANDBOXED, "weak control"):
        if marked := [entry.name for entry in board.entries if mark in entry.marks]:
            scored = sum(bool(entry.summaries) and not entry.outside for entry in board.entries)
            who = "Every row" if len(marked) == scored else ", ".join(marked)
            warnings.append(f'{who}: "{mark}", that is, {MARKS[mark]}.')
    for entry in board.entries:
        warnings += [f"{entry.name}: {warning}" for warning in entry_warnings(board, entry)]
    return warnings


def entry_warnings(board: Board, entry: SubmissionRow) -> Iterator[str]:
    if where := above_chance_before_cue(entry):
        yield (
            f"kappa is above chance before the cue ({where}), when the class cannot be known. "
            "The order of trials, or filtering of the files, may give it away."
        )
    if board.references:
        known = {reference.row.name for reference in board.references}
        for name in entry.info.reproduces:
            if name not in known:
                yield f"REPRODUCES names '{name}', which is no published row of this track."


def above_chance_before_cue(entry: SubmissionRow) -> str:
    """Where it is so: in the mean over subjects, if that beats every shuffle, or far out in one."""
    tested = {
        subject: (summary.scores[TEST][BEFORE_CUE], summary.null_before_cue)
        for subject, summary in entry.summaries.items()
        if summary.null_before_cue is not None
    }
    if not tested:
        return ""
    mean = fmean(kappa for kappa, _ in tested.values())
    nulls = [(entry.summaries[s].orders[TEST], null) for s, (_, null) in tested.items()]
    null = null_of_mean(nulls, seeded(BEFORE_CUE))
    found = [f"mean {number(mean, 2)}"] if mean > null.max() + 1e-12 else []
    if alone := [s for s, its in tested.items() if far_tail(*its) * len(tested) < FALSE_ALARM]:
        found.append(name_subjects(alone))
    return "; ".join(found)


def _about_data(board: Board) -> Iterator[str]:
    results = board.results
    for subject, reason in results.broken.items():
        yield f"Subject {subject} is broken. {sentence(reason)}"
    if results.broken:
        yield "Nothing is ranked while a subject is broken. Mend it, or choose with --subjects."
    notes: dict[str, dict[str, None]] = {}
    for entry in board.entries:
        for subject, result in entry.results.items():
            for note in result.data_notes:
                notes.setdefault(note, {})[subject] = None
    for note, noted in notes.items():
        whose = name_subjects([subject for subject in results.subjects if subject in noted])
        yield f"Data of {whose}: {sentence(note)}"
    scores = {s: its.scores for entry in board.entries for s, its in entry.summaries.items()}
    subjects = [subject for subject in results.subjects if subject in scores]
    for event in board.track.outputs if board.track.kind == "events" else ():
        if lacking := [s for s in subjects if f"auroc:{event}" not in scores[s][TEST]]:
            yield (
                f"The event {event} never occurs in the test runs of {name_subjects(lacking)}, "
                "so it has no score there and is left out of the mean over events."
            )
    splits = {split for its in scores.values() for split in its}
    if lacking := [subject for subject in subjects if set(scores[subject]) != splits]:
        yield (
            f"Some session pairs are missing for {name_subjects(lacking)}. "
            "A pair's mean is over the subjects that have it."
        )


def _about_published(board: Board) -> Iterator[str]:
    if board.results.simulated and board.track.published:
        yield "Published scores are left out, as these files are simulated."
    if any(reference.is_subset for reference in board.references):
        yield (
            f"This run covers {coverage(board)}. A published row's score is the mean of its "
            "values for the same subjects, not its published mean."
        )
    if lacking := sum(reference.score is None for reference in board.references):
        yield (
            f"For {count(lacking, 'published row')} the source gives no score on just "
            f"{name_subjects(board.results.subjects)}. They stand apart, with the published mean."
        )
