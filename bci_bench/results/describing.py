"""From a submission, a track and the referee's scores to the parts of a result."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any

from bci_bench.errors import InputError
from bci_bench.files import decode_text, hash_values, read_bytes
from bci_bench.referee.audit import Outcome
from bci_bench.results.corrections import CORRECTIONS
from bci_bench.results.model import Provenance, SplitScores, SubmissionInfo
from bci_bench.results.versions import code_with, packages_with
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.schema import Track
from bci_bench.ways.table import ways_called
from bci_bench.ways.way import Scored

METRIC_RULE = "[score] metric"
MAX_TEXT_BYTES = 2**17
"""A larger file that is not Python is taken for data, and named by its hash alone."""


def describe_submission(submission: Submission, track: Track, settings: str) -> SubmissionInfo:
    return SubmissionInfo(
        name=submission.name,
        summary=submission.summary,
        source=submission.source,
        path=submission.path.name,
        reference=submission.name,
        sha256=submission.sha256,
        uses_eog=submission.uses_eog,
        other_subjects=submission.other_subjects,
        pretrained_on=submission.pretrained_on,
        files=submission.files,
        reproduces=submission.reproduced_rows(track.name),
        settings=settings,
        sources=_sources(submission),
        authors=submission.authors,
        tuned_on=list(submission.tuned_on),
    )


def declared_marks(submission: Submission | SubmissionInfo) -> dict[str, object]:
    """What a submission's file says of itself that marks its row."""
    return {
        "USES_EOG": submission.uses_eog,
        "OTHER_SUBJECTS": submission.other_subjects,
        "PRETRAINED_ON": submission.pretrained_on,
        "TUNED_ON": sorted(submission.tuned_on),
    }


def _sources(submission: Submission) -> dict[str, str]:
    texts = {}
    for name in submission.files:
        path = submission.path / name
        if not path.is_symlink():
            with suppress(InputError, OSError):
                limit = path.stat().st_size if name.endswith(".py") else MAX_TEXT_BYTES
                texts[name] = decode_text(read_bytes(path, limit), name)
    return texts


def rules_of(track: Track) -> dict[str, Any]:
    """The keys of a track that bear on a result, but for `[data]`, which counts by what it gives.

    Keys at their defaults are left out, so that a new key in a later release changes nothing.
    """
    rules: dict[str, Any] = {"kind": track.kind, "outputs": list(track.outputs)}
    for table, keys in (("split", track.split), ("score", track.score)):
        stated = keys.model_dump(mode="json", exclude_defaults=True, exclude={"rank"})
        rules |= {f"[{table}] {key}": value for key, value in stated.items()}
    if track.forward:
        rules["forward"] = True
    return rules | track.stimulus_rules


def changed_rules(then: dict[str, Any], now: dict[str, Any]) -> list[str]:
    """The keys that differ, but for a metric that the same answers serve."""
    ways = {ways_called(rules.get("kind", ""), rules.get(METRIC_RULE, "")) for rules in (then, now)}
    same = [METRIC_RULE] if len(ways) == 1 else []
    return [key for key in then | now if then.get(key) != now.get(key) and key not in same]


def provenance_of(
    track: Track, outcome: Outcome, seed: int, sandbox: str, limits: Limits
) -> Provenance:
    """All but the data, which is hashed only for a result that is stored."""
    rules = rules_of(track)
    return Provenance(
        key="",
        seed=seed,
        sandbox=sandbox,
        limits=limits,
        track_sha256=hash_values(sorted(rules.items())),
        data_sha256="",
        data_files={},
        packages=packages_with(outcome.libraries),
        code=code_with(outcome.blocks),
        rules=rules,
        correction=max(CORRECTIONS),
        date=datetime.now(UTC).date().isoformat(),
    )


def split_scores(scored: Sequence[Scored]) -> list[SplitScores]:
    return [SplitScores(name=s.split.name, metrics=s.metrics, **vars(s.split.key)) for s in scored]
