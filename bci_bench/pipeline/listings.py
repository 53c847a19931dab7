"""The two small files that the workflow writes between its larger steps."""

import json

from bci_bench.contests.contest import Contest, Variant
from bci_bench.results.model import FORMAT_VERSION


def others_of(contest: Contest) -> str:
    """For each subject, whom a decoder that is not given EOG learns from."""
    usable = filter(contest.usable, contest.subjects)
    return _text({subject: contest.others(subject, False) for subject in usable})


def results_of(contest: Contest, variant: Variant) -> str:
    """For each subject, the verdict and the scores; null where the data is broken."""
    subjects = {}
    for subject in contest.subjects:
        result = contest.usable(subject) and contest.stored(variant.folder, subject)
        subjects[subject] = result and {
            "status": result.verdict.status,
            "reason": result.verdict.reason,
            "key": result.provenance.key,
            "scores": result.headline,
        }
    return _text({"format_version": FORMAT_VERSION, "subjects": subjects})


def _text(content: object) -> str:
    return json.dumps(content, indent=1) + "\n"
