"""docs/track-file.md names every key and value that a track file may have."""

import re
from typing import Literal, get_args, get_origin

import pytest

from bci_bench.splits.schemes import SCHEMES
from bci_bench.tracks.catalog import parse_track
from bci_bench.tracks.fields import TomlTable
from bci_bench.tracks.schema import TrackFile
from bci_bench.ways.table import METRIC_NAMES, WAYS
from tests.conftest import CHECKOUT

PAGE = (CHECKOUT / "docs" / "track-file.md").read_text("utf8")
# A key such as `stim` or `columns` is in two tables, so each is looked for in its own section.
HEADINGS = {
    "Speller": "Spellers",
    "SplitRule": "Splits",
    "ScoreRule": "Scoring",
    "LimitsRule": "Limits",
}


def section(heading):
    return PAGE.split(f"\n## {heading}\n")[1].split("\n## ")[0]


def within(annotation):
    yield annotation
    for argument in get_args(annotation):
        yield from within(argument)


def tables_from(table):
    yield table
    for field in table.model_fields.values():
        for part in within(field.annotation):
            if isinstance(part, type) and issubclass(part, TomlTable):
                yield from tables_from(part)


def missing(names, text):
    """Those that are not in code: alone, as a table, as a key with its value, or as a value."""
    spans = re.findall("`([^`\n]+)`", text)
    named = {span.split(" = ")[0].strip("[]") for span in spans}
    named.update(re.findall('"([^"]+)"', " ".join(spans)))
    return [name for name in names if name not in named]


@pytest.mark.parametrize("table", list(tables_from(TrackFile)), ids=lambda table: table.__name__)
def test_every_key_and_choice_is_on_the_page(table):
    text = PAGE if table is TrackFile else section(HEADINGS.get(table.__name__, "Data"))
    parts = (part for field in table.model_fields.values() for part in within(field.annotation))
    choices = [choice for part in parts if get_origin(part) is Literal for choice in get_args(part)]
    assert missing([*table.model_fields, *choices], text) == []


def test_every_scheme_and_metric_is_on_the_page():
    assert missing(SCHEMES, section("Splits")) == []
    assert missing(METRIC_NAMES, section("Scoring")) == []


def test_the_row_of_each_way_of_scoring_lists_its_keys():
    rows = [line.split("|")[1:4] for line in section("Scoring").split("\n") if line.startswith("|")]
    for way in WAYS:
        [keys] = [
            keys
            for kind, metrics, keys in rows
            if kind.strip() == way.kind and not missing(way.metric_names, metrics)
        ]
        assert set(re.findall(r"`(\w+)`", keys)) == set(way.keys), way.__name__


def test_the_example_is_a_whole_track():
    example = re.search("```toml\n(.*?)```", PAGE, re.S)[1]
    assert list(parse_track(example.encode(), "the page").outputs) == ["hand", "feet"]
