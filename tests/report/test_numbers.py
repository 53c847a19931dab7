"""numbers.json gives back the board that it was made of, and no label."""

import json
from dataclasses import fields, is_dataclass, replace

import numpy as np
import pytest
from pydantic import BaseModel

from bci_bench.board.inputs import TrackResults
from bci_bench.board.numbers import NEVER_STORED, numbers_text, parse_numbers, read_numbers
from bci_bench.board.ranking import make_board
from bci_bench.evaluation.request import Request
from bci_bench.report.site import publish
from bci_bench.report.site.hidden import shareable
from bci_bench.results.describing import rules_of
from bci_bench.tracks.catalog import built_in_tracks, load_track
from bci_bench.ways.summary import Curve, Labelled, Stretch, Training
from bci_bench.workspace.site import publish_site
from tests.organising.cup import contents
from tests.report.factory import SECRET_FOLDER, Factory, insights, looks_ahead

NOT_NUMBERS = (*NEVER_STORED, "folder", "arrays_path", "derive_arrays")


def assert_same(first, second, place="board"):
    """Field by field, so that one which is added later is held to it too."""
    if is_dataclass(first) or isinstance(first, BaseModel):
        assert type(first) is type(second), place
        names = [f.name for f in fields(first)] if is_dataclass(first) else vars(first)
        for name in set(names) - set(NOT_NUMBERS):
            assert_same(getattr(first, name), getattr(second, name), f"{place}.{name}")
    elif isinstance(first, dict):
        assert list(first) == list(second), place
        for key in first:
            assert_same(first[key], second[key], f"{place}[{key}]")
    elif isinstance(first, list | tuple):
        assert (type(first), len(first)) == (type(second), len(second)), place
        for pair in zip(first, second, strict=True):
            assert_same(*pair, place)
    elif isinstance(first, np.ndarray):
        assert (first.shape, first.dtype.kind) == (second.shape, second.dtype.kind), place
        np.testing.assert_allclose(first, second, atol=5.1e-7, rtol=0, err_msg=place)
    elif ".insights" in place and isinstance(first, float):
        assert first == pytest.approx(second, rel=1e-4), place
    else:
        assert first == second or (first != first and second != second), place


@pytest.mark.parametrize(
    ("track", "n_subjects", "keys"),
    [
        ("bcicii-iii", 1, {}),
        ("demo-sessions", 2, {}),
        ("demo-events", 2, {}),
        ("demo-cued", 2, {"hidden": True}),
    ],
)
def test_the_board_comes_back_whole(tmp_path, track, n_subjects, keys):
    factory = Factory(tmp_path, track, n_subjects, **keys)
    factory.add("good", 0.9, leak=0.9, early=0.9, insights=insights(0), unproved=["mcc"])
    factory.add("poor", 0.1), factory.add("cheat", verdict=looks_ahead())
    board = make_board(factory.gathered(outside={"good": factory.results["poor"]}))
    summaries, line = board.rows[1].summaries, np.linspace(0, 1, 4)
    more = {"curves": {"letters": Curve(line, line**2)}, "training": {20: Training(20, 1, 3, 0.5)}}
    summaries["1"] = replace(summaries["1"], **more)
    board = shareable(board)
    text = numbers_text(board, {"stored/good/1.json": "ab"})
    numbers = parse_numbers(text)
    assert_same(board, numbers.board)
    assert [row.marks for row in board.rows] == [row.marks for row in numbers.board.rows]
    assert numbers.board.standing(numbers.board.rows[1]).name == "good"
    assert numbers_text(numbers.board, numbers.records) == text
    assert SECRET_FOLDER not in text
    assert text.count("def build(task)") == (0 if keys else len(board.rows))


def test_every_built_in_track_comes_back_with_its_rules():
    def text_of(track):
        return numbers_text(shareable(make_board(TrackResults(track, ("1",), 1, {}, True, ""))), {})

    for track in map(load_track, built_in_tracks()):
        as_a_job_gets_it = track.model_validate_json(track.model_dump_json())
        assert text_of(as_a_job_gets_it) == text_of(track)
        back = parse_numbers(text_of(track)).board.track
        assert rules_of(back) == rules_of(track) and back.way.fair == track.way.fair
        assert (back.way.remarks(), back.paradigm_name) == (
            track.way.remarks(),
            track.paradigm_name,
        )


def test_a_hidden_simulated_test_cannot_be_drawn_again_from_its_numbers(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 1, hidden=True)
    data = factory.track.data.model_copy(update={"seed": 987654})
    factory.track = factory.track.model_copy(update={"data": data})
    assert "987654" not in numbers_text(shareable(make_board(factory.gathered())), {})


def test_what_shows_labels_stays_where_the_data_is(tmp_path, monkeypatch):
    def with_a_stretch(results):
        board = make_board(results)
        stretch = Stretch(np.array([[12.3456, 13, 0]]), np.zeros((0, 3)), 60)
        summaries = board.rows[0].summaries
        summaries["1"] = replace(summaries["1"], labelled=Labelled(stretch, {"Wrote": "SECRET"}))
        orders.extend(summaries["1"].orders.values())
        return board

    orders, folder = [], tmp_path / "results" / "cup"
    monkeypatch.setattr(publish, "make_board", with_a_stretch)
    monkeypatch.setattr(publish, "draw_all", lambda plots, *_: {p.path: "<svg/>" for p in plots})
    factory = Factory(tmp_path / "arrays", "demo-cued", 1)
    factory.add("a"), factory.add("b")
    publish.publish_track(factory.gathered(), folder)
    local = contents(folder)
    ignored = [line[1:] for line in local[".gitignore"].decode().splitlines() if line[0] == "/"]
    assert "figures/a.stretch.svg" in local and "submissions/b.html" not in ignored
    assert {"figures/a.stretch.svg", "submissions/a.html"} <= set(ignored)
    publish_site(Request(results=folder.parent), tmp_path / "site")
    sent = contents(tmp_path / "site") | {
        n: local[n] for n in local.keys() - {".gitignore", *ignored}
    }
    for name, content in sent.items():
        for secret in ("a.stretch", "SECRET", "12.3456", *orders):
            assert secret not in name + content.decode(), name
    [summary] = json.loads(local["numbers.json"])["rows"][0]["summaries"].values()
    assert not {"nulls", "resampled"} & summary.keys()
    assert read_numbers(folder).board.rows[0].resampled is None
