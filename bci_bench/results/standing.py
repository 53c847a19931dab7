"""Whether a stored result still stands. Every command and rule asks `standing`, and only that."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

from bci_bench.data.prepared import Layout
from bci_bench.results.corrections import CORRECTIONS, corrections_of
from bci_bench.results.describing import METRIC_RULE, changed_rules, declared_marks
from bci_bench.results.model import Provenance, Result
from bci_bench.results.rescoring import Metrics, contradictions, revised_scores
from bci_bench.results.versions import other_versions
from bci_bench.sandbox.limits import NOT_SANDBOXED, Limits

NEVER_PLAYED = "not run"
"""The sandbox of a submission that was refused unplayed, and of answers from elsewhere."""
_FAILED_ON_A_LIMIT = ("crashed", "timed_out", "invalid_output")


class State(StrEnum):
    """From the worst to the best. The last two are on the board."""

    DROPPED = "dropped"
    OUT_OF_DATE = "out of date"
    NOT_RUN = "not run"
    OTHER_VERSIONS = "other versions"
    CURRENT = "current"


@dataclass(frozen=True)
class Standing:
    """`due` says why a run that names the submission would play it, if it would."""

    state: State
    reason: str = ""
    due: str = ""

    @property
    def holds(self) -> bool:
        return self.state in (State.CURRENT, State.OTHER_VERSIONS)


@dataclass(frozen=True)
class DataNow:
    """Hashes as in `Provenance`. Only `sources_sha256` is known until the data is prepared."""

    sources_sha256: str
    data_sha256: str = ""
    others_sha256: str = ""


@dataclass(frozen=True)
class SubmissionNow:
    """`refusal` says why it cannot be played here, if that shows without running it."""

    sha256: str
    settings: str
    refusal: str
    marks: dict[str, object] = field(default_factory=dict)


@dataclass(frozen=True)
class Now:
    """What a result would be made from today. `submission` is None if its file is not there.

    `layout` is the subject's, once its data is prepared.
    """

    submission: SubmissionNow | None
    rules: dict[str, Any]
    data: DataNow
    limits: Limits
    sandbox: str
    layout: Layout | None = None


def standing(result: Result, now: Now, rescore: Callable[[], Metrics] | None) -> Standing:
    """`rescore` scores the result's answers again. It is None in a sweep, which keeps none."""
    if not now.submission:
        return Standing(State.DROPPED, "its file is not in this project")
    reason = _change(result, now.submission, now, has_answers=rescore is not None)
    reason = reason or _misstatement(result, now.submission, now)
    reason = reason or _contradiction(result, now, rescore)
    if reason:
        return Standing(State.OUT_OF_DATE, reason, reason)
    versions = "; ".join(other_versions(result.provenance))
    due = _reason_to_play(result, now.submission, now, versions)
    return Standing(State.OTHER_VERSIONS if versions else State.CURRENT, versions, due)


def _change(result: Result, submission: SubmissionNow, now: Now, has_answers: bool) -> str:
    made, info = result.provenance, result.submission
    if made.correction > max(CORRECTIONS):
        return "a later bci-bench made it, with corrections that this one lacks"
    for correction in corrections_of(result):
        if not (correction.scores or (correction.shows_in_scores and has_answers)):
            return correction.reason
    if (info.sha256, info.settings) != (submission.sha256, submission.settings):
        return "the submission changed"
    keys = changed_rules(made.rules, now.rules)
    if not has_answers and made.rules != now.rules:
        keys = keys or [METRIC_RULE]
    if keys:
        changes = (f"{k} from {_rule(made.rules, k)} to {_rule(now.rules, k)}" for k in keys)
        return f"the track's rules changed: {', '.join(changes)}"
    if now.data.data_sha256 and now.data.data_sha256 != made.data_sha256:
        return "the data changed"
    if now.data.data_sha256 and now.data.others_sha256 != made.others_sha256:
        return "the other subjects, or their data, changed"
    return ""


def _rule(rules: dict[str, Any], key: str) -> str:
    return json.dumps(rules[key], ensure_ascii=False) if key in rules else "its default"


def _misstatement(result: Result, submission: SubmissionNow, now: Now) -> str:
    """The record names this very file and this data, so what it says of them must be true."""
    stated, task = declared_marks(result.submission), result.task
    for name, value in submission.marks.items():
        if stated[name] != value:
            return f"its record does not give the submission's {name}"
    if not (now.layout and now.data.data_sha256):
        return ""
    channels = now.layout.ch_names
    fits = {
        "sampling rate": task.sfreq == now.layout.sfreq,
        "channels": task.ch_names in (channels, channels[: now.layout.ch_types.count("eeg")]),
        "kind": task.kind == now.rules["kind"],
        "outputs": list(task.outputs) == now.rules["outputs"],
        "window": list(task.window) == now.rules["[score] window"],
    }
    wrong = [name for name, is_right in fits.items() if not is_right]
    return f"its record does not give the task's {wrong[0]}" if wrong else ""


def _contradiction(result: Result, now: Now, rescore: Callable[[], Metrics] | None) -> str:
    if not (rescore and now.data.data_sha256 and result.verdict.status == "ok"):
        return ""
    if not result.arrays_path:
        return "its stored scores come without its answers"
    found = contradictions(result, rescore(), revised_scores(result, now.rules[METRIC_RULE]))
    explained = [c.reason for c in corrections_of(result) if c.shows_in_scores]
    return (explained + found)[0] if found else ""


def _reason_to_play(result: Result, submission: SubmissionNow, now: Now, versions: str) -> str:
    """For a result that stands, but that this machine could better."""
    made = result.provenance
    if made.sandbox == NEVER_PLAYED and submission.refusal != result.verdict.reason:
        return "what it needs has changed on this machine"
    if submission.refusal:
        return ""  # a library that is missing here must not cost the board a row
    if versions:
        return f"it was made with {versions}"
    if result.verdict.transient:
        return "the machine may have been to blame for its failure"
    if made.sandbox == NOT_SANDBOXED != now.sandbox:
        return "it was made without the sandbox"
    if not _holds_under(result, made, now.limits):
        return "it ran under other limits"
    if not now.data.data_sha256 and now.data.sources_sha256 != made.sources_sha256:
        return "its data may have changed, which shows only once the files are read"
    return ""


def _holds_under(result: Result, made: Provenance, limits: Limits) -> bool:
    before, now = made.limits.model_dump(), limits.model_dump()
    if result.verdict.status in _FAILED_ON_A_LIMIT:
        return before == now
    return all(now[limit] >= before[limit] for limit in now)
