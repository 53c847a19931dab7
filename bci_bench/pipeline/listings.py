"""The two small files that the workflow writes between its larger steps."""

import json

from bci_bench.results.model import FORMAT_VERSION
from bci_bench.workspace.lineup import Lineup, Variant


def others_of(lineup: Lineup) -> str:
    """For each subject, whom a decoder that is not given EOG learns from."""
    usable = filter(lineup.usable, lineup.subjects)
    return _text({subject: lineup.others(subject, False) for subject in usable})


def results_of(lineup: Lineup, variant: Variant) -> str:
    """For each subject, the verdict and the scores; null where the data is broken."""
    subjects = {}
    for subject in lineup.subjects:
        result = lineup.usable(subject) and lineup.stored(variant.folder, subject)
        subjects[subject] = result and {
            "status": result.verdict.status,
            "reason": result.verdict.reason,
            "key": result.provenance.key,
            "scores": result.headline,
        }
    return _text({"format_version": FORMAT_VERSION, "subjects": subjects})


def _text(content: object) -> str:
    return json.dumps(content, indent=1) + "\n"
