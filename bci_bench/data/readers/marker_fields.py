"""Markers that are JSON objects, of which some fields give the class."""

import json
from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import pairwise

from bci_bench.data.readers.contents import Annotation, Contents, annotation
from bci_bench.tracks.writing import toml_entry

_MOST_STAGES, _NEARLY_ALL = 8, 0.9

Fields = dict[str, str]


def named_by_fields(contents: Contents, class_from: Sequence[str]) -> Contents:
    """Each marker that has these fields is called by their values, with "/" between.

    Other JSON markers are dropped.
    """
    places, notes = {}, list(contents.notes)
    for where, marks in contents.annotations.items():
        records = [fields_of(mark) for mark in marks]
        if not any(record.keys() >= set(class_from) for record in records):
            continue
        places[where] = [
            annotation("/".join(record[field] for field in class_from), mark.onset, mark.duration)
            if record.keys() >= set(class_from)
            else mark
            for mark, record in zip(marks, records, strict=True)
            if not record or record.keys() >= set(class_from)
        ]
        if len(class_from) == 1 and (stage := _stage_field(records, class_from[0])):
            notes.append(
                f"each trial of {contents.origin} seems to have several markers, which all count "
                f"as cues. Tell them apart with {toml_entry('class_from', [stage, *class_from])}"
            )
    if not (places or contents.cues_in):
        notes.append(f"{contents.origin} has no JSON marker with {' and '.join(class_from)}")
    cues_in = contents.cues_in or tuple(places)
    return replace(
        contents, annotations=contents.annotations | places, cues_in=cues_in, notes=notes
    )


def fields_of(mark: Annotation) -> Fields:
    """A field within a field is called "outer.inner". Other markers have none."""
    text = mark.name.removeprefix("Comment/")
    try:
        return _flat(json.loads(text), "") if text.startswith("{") else {}
    except (ValueError, RecursionError):
        return {}


def _flat(record: dict[str, object], prefix: str) -> Fields:
    fields: Fields = {}
    for key, value in record.items():
        if isinstance(value, dict):
            fields |= _flat(value, f"{prefix}{key}.")
        elif value is not None:
            fields[prefix + key] = value.strip() if isinstance(value, str) else json.dumps(value)
    return fields


def guess_class_from(contents: Contents, wanted: Collection[str] = ()) -> list[str]:
    """The field whose values are those `wanted`, or else look most like classes.

    Before it stands any field that tells a trial's several markers apart.
    """
    places = contents.cues_in or contents.annotations
    records = [fields_of(mark) for where in places for mark in contents.annotations[where]]
    columns: dict[str, list[str]] = {}
    for record in records:
        for field, value in record.items():
            columns.setdefault(field, []).append(value)

    def merit(field: str) -> tuple[int, bool, bool, bool]:
        values = columns[field]
        changes = sum(before != after for before, after in pairwise(values)) / len(values)
        is_stage = any(_stage_field(records, other) == field for other in few if other != field)
        worded = not values[0].replace(".", "").isdecimal()
        return len(set(values) & set(wanted)), not is_stage, changes > 0.1, worded

    few = [field for field, values in columns.items() if 1 < len(set(values)) <= len(values) / 2]
    if not few:
        return []
    best = max(few, key=merit)
    stage = _stage_field(records, best)
    return [stage, best] if stage else [best]


def _stage_field(records: list[Fields], field: str) -> str:
    """One that goes round, as from "start" to "end", while `field` changes only as it begins."""
    records = [record for record in records if field in record]
    classes = [record[field] for record in records]
    for other in (name for name in records[0] if name != field):
        stages = [record.get(other) for record in records]
        within = [n for n in range(1, len(stages)) if stages[n] != stages[0]]
        steady = sum(classes[n] == classes[n - 1] and stages[n] != stages[n - 1] for n in within)
        goes_round = len(set(stages)) <= min(_MOST_STAGES, len(stages) / 3)
        if goes_round and steady > _NEARLY_ALL * len(within) > len(stages) / 3:
            return other
    return ""
