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


def listed(lineup: Lineup) -> list[Variant]:
    """The list of `ann` is stored/ann.json. It gives way to the records of an entry `ann.json`."""
    taken = {variant.folder.casefold() for variant in lineup.variants}
    lists = {variant: f"{variant.folder}.json" for variant in lineup.variants}
    return [
        variant
        for variant, name in lists.items()
        if name.casefold() not in taken and not (lineup.folder / name).is_dir()
    ]


def make_way(lineup: Lineup) -> None:
    """Remove a list that lies where records are to go."""
    for place in (lineup.folder / variant.folder for variant in lineup.variants):
        if place.suffix.lower() == ".json" and place.is_file():
            place.unlink()


def _text(content: object) -> str:
    return json.dumps(content, indent=1) + "\n"
