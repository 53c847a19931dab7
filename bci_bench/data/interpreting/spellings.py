"""Cues that are lost because one of a subject's files spells them otherwise."""

import re
from collections import Counter

from bci_bench.data.interpreting.cues import Cues
from bci_bench.data.marks import refuse_unless_overruled
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import RecordedSource
from bci_bench.tracks.writing import toml_entry, toml_text

_MOST_NAMED = 6


def spelling_notes(
    track: Track, source: RecordedSource, by_file: list[tuple[str, Cues]]
) -> list[str]:
    """Refuses a file that has a cue under another spelling only."""
    notes, empty = [], []
    for origin, cues in by_file:
        absent = [name for n, name in enumerate(track.outputs) if n not in cues.labels]
        for output, annotations in track.outputs.items():
            for name in _lookalikes(annotations, cues.names, track):
                has = f"has {cues.names[name]} called {toml_text(name)}"
                line = toml_entry(output, [*annotations, name])
                cure = f"To count both, write {line} under [outputs]"
                if output in absent:
                    lacks = f"{origin} has no cue called {toml_text(annotations[0])}"
                    message = f"{lacks}{_elsewhere(annotations[0], by_file)}. It {has}. {cure}."
                    refuse_unless_overruled(source, "spelling", message)
                notes.append(f"{origin} {has}, which are not counted. {cure}")
        if absent and (own := _own_names(cues, by_file, track)):
            lost = (
                "gave no trial" if not len(cues.labels) else f"has no cue for {', '.join(absent)}"
            )
            notes.append(
                f"{origin} {lost}, but has {own}. If those are cues, add them under [outputs], as "
                f"in {toml_entry(absent[0], [*track.outputs[absent[0]], '...'])}"
            )
        elif not len(cues.labels):
            empty.append(origin)
    if empty:
        notes.append(f"{', '.join(empty)} gave no trial: none of [outputs] is marked there")
    return notes


def _lookalikes(annotations: tuple[str, ...], names: Counter[str], track: Track) -> list[str]:
    wanted = {_bare(name) for name in annotations}
    codes = {int(name) for name in annotations if re.fullmatch("[0-9]{1,3}", name)}
    counted = sum(names[name] for name in annotations)
    return [
        name
        for name in names
        if name not in track.annotations
        and (_bare(name) in wanted or _has_extra_bits(name, codes, counted))
    ]


def _bare(name: str) -> str:
    return re.sub(r"[\s_]|(?<=\w)-", "", name.casefold())


def _has_extra_bits(name: str, codes: set[int], counted: int) -> bool:
    """A button on the port's upper byte adds its bit to the codes that arrive while it is down."""
    if not (counted and re.fullmatch("[0-9]{3,5}", name)):
        return False
    return int(name) & 0xFF in codes and (int(name) >> 8).bit_count() == 1


def _own_names(cues: Cues, by_file: list[tuple[str, Cues]], track: Track) -> str:
    """What this file has, and no file with more of the outputs does."""
    n_classes = len(set(cues.labels.tolist()))
    fuller = [other for _, other in by_file if len(set(other.labels.tolist())) > n_classes]
    own = [
        f"{count} called {toml_text(name)}"
        for name, count in cues.names.most_common()
        if name not in track.annotations and not any(name in other.names for other in fuller)
    ]
    return ", ".join(own[:_MOST_NAMED]) if fuller else ""


def _elsewhere(name: str, by_file: list[tuple[str, Cues]]) -> str:
    having = [f", though {origin} has {c.names[name]}" for origin, c in by_file if c.names[name]]
    return having[0] if having else ""
