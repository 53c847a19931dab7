"""What a board says in words: its rules, its warnings, and why a submission is not ranked."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from bci_bench.board.ranking import Board
from bci_bench.board.references import names_on_built_in_tracks
from bci_bench.board.rows import NOT_RUN, PREDICTABLE_ORDER, TOO_SLOW, TUNED, SubmissionRow
from bci_bench.board.warnings import Alarm
from bci_bench.data.marks import DATA_MARKS, MAYBE_PREFILTERED, PREFILTERED
from bci_bench.names import natural_key
from bci_bench.printing import first_few
from bci_bench.report.gaze import early_accuracy
from bci_bench.report.text import capitalised, count, name_subjects, number, sentence
from bci_bench.results.model import Verdict
from bci_bench.sandbox.limits import NOT_SANDBOXED
from bci_bench.splits.split import TEST
from bci_bench.tracks.schema import Track
from bci_bench.ways.summary import Training

SIMULATED = "This is simulated data: it says nothing about real EEG."
MOST_LEFT_OUT = 0.1
MOST_ROWS_NAMED = 12
MARKS = {
    "proved": "each answer behind the score was given before any later signal was sent",
    "sampled": "causality was checked at random samples, not at every one",
    "cross-validated": "some training signal was recorded after the test signal",
    **DATA_MARKS,
    # Without the cure, which is for the track's author, and which `inspect` gives.
    MAYBE_PREFILTERED: DATA_MARKS[MAYBE_PREFILTERED].partition(". ")[0],
    NOT_SANDBOXED: "the system could not keep the submission from files or the network",
    "weak control": "too little test data to be sure of catching a decoder that ignores the EEG",
    "uses EOG": "it was given the eye channels, which may serve only to remove artifacts",
    "no EEG": "it was given a flat signal, so it shows what timing alone can score",
    "pretrained": "it came with weights, and no audit can tell what they have seen",
    "other subjects": "it also learnt from other subjects' runs",
    TUNED: "this track's test data shaped its design, so its score is likely too high",
    PREDICTABLE_ORDER: "what comes can be foreseen without the EEG, so a score above chance "
    "need not come from the task",
    TOO_SLOW: "it took longer to answer than the signal lasts, so it could not run online here",
    "early": "it is above chance too soon after the cue, so it may read the eyes and not the task",
    "other versions": "it was made with another version of Python, a library or bci-bench than "
    "this board was",
    "not audited": "no audit was run, so nothing shows that its answers are causal",
}


@dataclass(frozen=True)
class FailedSubjects:
    """The subjects that share a status, with the verdict and the command of the first."""

    status: str
    subjects: list[str]
    verdict: Verdict
    command: str = ""
    reasons_differ: bool = False

    @property
    def reason(self) -> str:
        which = f"Subject {self.subjects[0]}: " if self.reasons_differ else ""
        return which + sentence(self.verdict.reason)


def failures(row: SubmissionRow) -> list[FailedSubjects]:
    found = []
    for status, subjects in row.failures.items():
        if judged := [subject for subject in subjects if subject in row.results]:
            first = row.results[judged[0]]
            differ = len({row.results[subject].verdict.reason for subject in judged}) > 1
            found.append(FailedSubjects(status, judged, first.verdict, first.command, differ))
        if others := [subject for subject in subjects if subject not in row.results]:
            reason = "No current result" if status == NOT_RUN else "The data is broken"
            found.append(FailedSubjects(status, others, Verdict(reason=reason)))
    return found


def coverage(board: Board) -> str:
    results = board.results
    part = len(results.subjects) < results.n_subjects_available
    total = f" ({len(results.subjects)} of {results.n_subjects_available})" if part else ""
    return name_subjects(results.subjects) + total


def describe_split(track: Track) -> str:
    pooled = "" if track.way.averages_folds else ", pooled before scoring"
    return track.scheme.describe(track.split, pooled)


def describe_score(track: Track, by_peak: bool) -> str:
    way, scheme = track.way, track.scheme
    parts = ["folds"] if way.averages_folds and scheme.has_folds else []
    parts += [f"{scheme.parts}s"] if scheme.parts else []
    return way.describe(by_peak, f"{', '.join(parts)} and " if parts else "")


def score_name(board: Board) -> str:
    return board.track.way.heading(board.metric)


def board_warnings(board: Board) -> list[str]:
    """For a board's page: the `result_warnings`, and what holds of the track whatever is run."""
    warnings = result_warnings(board)
    if board.references and board.track.published_note:
        warnings.append(sentence(board.track.published_note))
    if any("cross-validated" in row.marks for row in board.ranked):
        warnings.append(
            "Under cross-validation, p-values, intervals and ranges of ranks are approximate and "
            "a little too sure, since each fold's test trials also train the other folds."
        )
    lesser = _unproved_warnings(board, lambda score: score not in _ranking_scores(board))
    return [*warnings, *board.track.way.remarks(), *lesser]


def result_warnings(board: Board) -> list[str]:
    """Those that these very results gave rise to. A terminal and a notebook show no others."""
    warnings = [
        *_about_data(board),
        *_about_training(board),
        *_about_order(board),
        *_about_published(board),
    ]
    for mark in (
        *(m for m in DATA_MARKS if m != PREFILTERED),
        NOT_SANDBOXED,
        "weak control",
        TUNED,
    ):
        if marked := [row.name for row in board.rows if mark in row.marks]:
            scored = sum(bool(row.summaries) and not row.outside for row in board.rows)
            who = "Every row" if len(marked) == scored else _name_rows(marked)
            warnings.append(f'{who}: "{mark}", that is, {MARKS[mark]}.')
    warnings += version_warnings(board)
    warnings += _unproved_warnings(board, lambda score: score in _ranking_scores(board))
    for row in board.rows:
        warnings += [f"{row.name}: {warning}" for warning in row_warnings(board, row)]
    return warnings


def _ranking_scores(board: Board) -> set[str]:
    return {board.metric, board.track.way.fair}


def _name_rows(names: list[str]) -> str:
    return first_few(names, 3 if len(names) > MOST_ROWS_NAMED else MOST_ROWS_NAMED)


def version_warnings(board: Board) -> Iterator[str]:
    """One line. The table "What made each row" has the details."""
    versions = board.results.other_versions
    if versions:
        is_everyone = set(versions) == set(board.results.results)
        who = "Every row" if is_everyone else _name_rows(list(versions))
        first, *others = dict.fromkeys(versions.values())
        what = "other versions of Python, a library or bci-bench" if others else first
        yield f'{who}: "other versions", that is, made with {sentence(what)}'


def _unproved_warnings(board: Board, is_meant: Callable[[str], bool]) -> Iterator[str]:
    unproved = [
        (row.name, score)
        for row in board.rows
        for result in row.results.values()
        for score in result.unproved
        if is_meant(score) and not row.outside
    ]
    if unproved:
        who = _name_rows(list(dict.fromkeys(name for name, _ in unproved)))
        scores = ", ".join(map(board.track.way.heading, sorted({score for _, score in unproved})))
        yield (
            f"{who}: some of these were filled in from stored answers, at time points that the "
            f"audit did not prove: {scores}. Playing the row again proves them."
        )


def row_warnings(board: Board, row: SubmissionRow) -> Iterator[str]:
    if row.before_cue:
        yield (
            f"kappa is above chance before the cue ({_where(row.before_cue)}), when the class "
            "cannot be known. The order of trials, or filtering of the files, may give it away."
        )
    if row.too_early:
        yield (
            f"kappa is above chance within {board.track.score.too_early:g} s of the cue "
            f"({_where(row.too_early)}; {early_accuracy(row)}), too soon for the task. That "
            "suggests eye movements, or a response to seeing the cue, and its score may rest on "
            "them."
        )
    if slow := row.slow_subjects:
        yield f'"{TOO_SLOW}" on {name_subjects(slow)}, that is, {MARKS[TOO_SLOW]}.'
    if row.info.pretrained_on:
        yield f"its weights have seen: {sentence(row.info.pretrained_on)} No audit can check that."
    if "other subjects" in row.marks and not board.track.scheme.trains_on_others:
        yield f"it also learnt from the training runs of {describe_others([row])}."
    warned: dict[str, list[str]] = {}
    for subject in row.summaries:
        for warning in row.results[subject].evidence.warnings:
            warned.setdefault(warning, []).append(subject)
    for warning, subjects in warned.items():
        yield f"on {name_subjects(subjects)}: {sentence(warning)}"
    if board.references:
        known = {reference.row.name for reference in board.references}
        for name in row.info.reproduces:
            if name not in known and name not in names_on_built_in_tracks():
                yield f"it claims to reproduce '{name}', which is no published row of this track."


def _where(alarm: Alarm) -> str:
    parts = [] if alarm.mean is None else [f"mean {number(alarm.mean, 2)}"]
    if alarm.subjects:
        parts.append(name_subjects(alarm.subjects))
    return "; ".join(parts)


def describe_others(rows: list[SubmissionRow]) -> str:
    """Whom these rows' decoders learnt from; empty if from nobody else."""
    lent = {s: r.others for row in rows for s, r in row.results.items() if r.others}
    everyone = sorted({name for others in lent.values() for name in others}, key=natural_key)
    if not everyone:
        return ""
    if all({subject, *others} >= set(everyone) for subject, others in lent.items()):
        return f"the others of {name_subjects(everyone)}"
    sizes = sorted(map(len, lent.values()))
    span = " to ".join(map(str, dict.fromkeys([sizes[0], sizes[-1]])))
    return f"{span} others of {name_subjects(everyone)}; a row's page lists them for each subject"


def _about_data(board: Board) -> Iterator[str]:
    results = board.results
    for reason in dict.fromkeys(results.broken.values()):
        broken = [subject for subject, cause in results.broken.items() if cause == reason]
        verb = "is" if len(broken) == 1 else "are"
        yield f"{capitalised(name_subjects(broken))} {verb} broken. {sentence(reason)}"
    if results.broken:
        yield "Nothing is ranked while a subject is broken. Mend it, or choose with --subjects."
    notes: dict[str, dict[str, None]] = {}
    for row in board.rows:
        for subject, result in row.results.items():
            for note in result.data_notes:
                notes.setdefault(note, {})[subject] = None
    for note, noted in notes.items():
        whose = name_subjects([subject for subject in results.subjects if subject in noted])
        yield f"Data of {whose}: {sentence(note)}"
    scores = {s: summary.scores for row in board.rows for s, summary in row.summaries.items()}
    subjects, way = [subject for subject in results.subjects if subject in scores], board.track.way
    for event in board.track.outputs if way.pools_subjects else ():
        if lacking := [s for s in subjects if f"{way.score}:{event}" not in scores[s][TEST]]:
            yield (
                f"The event {event} never occurs in the test runs of {name_subjects(lacking)}, "
                "so it has no score there and is left out of the mean over events."
            )
    splits = {key.name for row in board.rows for key in row.session_splits}
    if lacking := [subject for subject in subjects if splits - set(scores[subject])]:
        noun = board.track.scheme.parts
        yield (
            f"Some {noun}s are missing for {name_subjects(lacking)}. "
            f"A {noun}'s mean is over the subjects that have it."
        )


def _about_training(board: Board) -> Iterator[str]:
    """A lead-in costs a trial here and there, which the table of the data gives."""
    thinned = {
        subject: whole
        for subject, whole in whole_training(board).items()
        if whole.left_out > MOST_LEFT_OUT * (whole.trials + whole.left_out)
    }
    if thinned:
        worst = max(
            thinned.values(), key=lambda whole: whole.left_out / (whole.trials + whole.left_out)
        )
        yield (
            f"The folds of {name_subjects(list(thinned))} train on as few as {worst.trials:.0f} of "
            f"{worst.trials + worst.left_out:.0f} trials. The others lie too near the test trials, "
            "or would unbalance the classes. Contiguous folds keep more."
        )


def whole_training(board: Board) -> dict[str, Training]:
    """By subject. All rows have the same trials."""
    summaries = [pair for row in board.rows for pair in row.summaries.items()]
    found = {subject: summary.training[0] for subject, summary in summaries if summary.training}
    return {subject: found[subject] for subject in board.results.subjects if subject in found}


def _about_order(board: Board) -> Iterator[str]:
    summaries = [pair for row in board.rows for pair in row.summaries.items()]

    def named(subjects: set[str]) -> str:
        return name_subjects([subject for subject in board.results.subjects if subject in subjects])

    for reason in sorted({reason for _, summary in summaries for reason in summary.predictable}):
        whose = named({subject for subject, summary in summaries if reason in summary.predictable})
        yield (
            f'"{PREDICTABLE_ORDER}" of {whose}: {reason}. A score above chance need not come from '
            "the task, and its p-value may be too small."
        )
    if lacking := {subject for subject, summary in summaries if summary.folds_left_out}:
        yield (
            f"Some folds of {named(lacking)} have clean test trials of one class only. They have "
            "no AUROC, and are left out of the mean over folds."
        )


def describe_shuffles(board: Board) -> str:
    """What the statistics kept of the order of the labels; empty if it is random."""
    kept = {
        "balanced": "pairs or blocks that hold each class equally often",
        "runs": "each run's own share of the classes",
        "stretches": "stretches of one class",
    }
    found = {
        p for row in board.rows for summary in row.summaries.values() for p in summary.patterns
    }
    words = [phrase for pattern, phrase in kept.items() if pattern in found]
    if not words:
        return ""
    return f"The order of the classes is not random. The shuffles keep {', and '.join(words)}."


def _about_published(board: Board) -> Iterator[str]:
    if board.results.simulated and board.track.published:
        yield "Published scores are left out, as these files are simulated."
    if any(reference.is_subset for reference in board.references):
        yield (
            f"This board covers {coverage(board)}. A published row's score is the mean of its "
            "values for the same subjects, not its published mean."
        )
    if lacking := sum(reference.score is None for reference in board.references):
        yield (
            f"For {count(lacking, 'published row')} the source gives no score on just "
            f"{name_subjects(board.results.subjects)}. They stand apart, with the published mean."
        )
