"""A sweep's table and plot."""

import csv
from dataclasses import replace
from itertools import product
from statistics import fmean
from xml.etree import ElementTree

import pytest

from bci_bench.board.inputs import SweepPoint, SweepResults
from bci_bench.referee.verdict import Verdict
from bci_bench.report.sweep import publish_sweep
from tests.report.factory import Factory


def sweep(folder, **grid):
    """Later points score higher. Subject 3 is broken."""
    factory, points = Factory(folder / "arrays", "demo-cued", 2), []
    for index, values in enumerate(product(*grid.values())):
        results = factory.add(str(index), 0.2 + 0.4 * index)
        for result in results.values():
            result.splits[0].metrics["training_kappa"] = 0.9
        points.append((SweepPoint("lda", dict(zip(grid, values, strict=True))), results))
    subjects, broken = ("1", "2", "3"), {"3": "It is cut off."}
    return SweepResults(factory.track, subjects, points, True, "Day 1.", "sweep", broken)


def rows(folder):
    return list(csv.DictReader((folder / "sweep.csv").read_text().splitlines()))


def plotted(folder):
    return [node.text for node in ElementTree.parse(folder / "sweep.svg").iterfind(".//{*}text")]


def test_one_keyword(tmp_path):
    results = sweep(tmp_path, band=["-1", "=(8, 30)", "$x"])
    results.points[2][1]["2"].verdict = Verdict(status="crashed", reason="No such band")
    publish_sweep(results, tmp_path)
    first, second, crashed = rows(tmp_path)
    each = results.points[0][1].values()
    assert float(first["validation"]) == pytest.approx(
        fmean(result.headline["kappa_held_out"] for result in each), abs=1e-6
    )
    assert float(first["seconds"]) == pytest.approx(1.5 + 10**-1.5, abs=1e-3)
    assert (first["band"], first["training"], second["band"]) == ("-1", "0.900000", "'=(8, 30)")
    assert (crashed["status"], crashed["validation"]) == ("crashed", "")
    board = (tmp_path / "board.txt").read_text()
    for words in ("Best: band==(8, 30)", "No such band", "Subject 3 is broken", "Day 1."):
        assert words in board
    assert {"$x", "training", "validation", "simulated data"} <= set(plotted(tmp_path))
    assert "](sweep.svg)" in (tmp_path / "sweep.md").read_text()


def test_several_keywords_give_a_grid_of_validation_scores(tmp_path):
    publish_sweep(sweep(tmp_path, C=["1", "10"], status=["x"], width=["5", "50", "500"]), tmp_path)
    scores = [f"{float(row['validation']):.3f}" for row in rows(tmp_path)]
    assert [text for text in plotted(tmp_path) if text in scores] == scores
    assert {"C", "width"} <= set(plotted(tmp_path))
    assert (rows(tmp_path)[0]["status (keyword)"], rows(tmp_path)[0]["status"]) == ("x", "ok")


def test_a_sweep_without_scores_keeps_no_earlier_plot(tmp_path):
    results = sweep(tmp_path)
    publish_sweep(results, tmp_path)
    assert "defaults" in plotted(tmp_path)
    del results.points[0][1]["1"]
    publish_sweep(results, tmp_path)
    assert rows(tmp_path)[0]["status"] == "not run"
    assert not (tmp_path / "sweep.svg").exists()


def test_a_setting_that_did_not_run_as_typed_says_so_and_loses_a_tie(tmp_path):
    results = sweep(tmp_path, window=["(1,4.5)"])
    [(point, cut)] = results.points
    whole = {subject: result.model_copy(deep=True) for subject, result in cut.items()}
    cut["1"].evidence.warnings = ["window (1, 4.5) was cut to (1, 4)"]
    publish_sweep(results, tmp_path)
    assert "window=(1,4.5), which did not run as typed" in (tmp_path / "board.txt").read_text()
    results.points.append((replace(point, typed={"window": "(1,4)"}), whole))
    publish_sweep(results, tmp_path)
    assert "Best: window=(1,4), with" in (tmp_path / "board.txt").read_text()
    assert [row["warnings"] for row in rows(tmp_path)] == ["window (1, 4.5) was cut to (1, 4).", ""]


def test_listed_points_stand_beside_their_published_values_unless_simulated(tmp_path):
    results = sweep(tmp_path, C=["1", "10", "100"])
    listed = [
        (replace(point, table=table, published={"training": 0.5, "validation": 0.35}), its)
        for table, (point, its) in zip(["6.4", "6.4", "6.5"], results.points, strict=True)
    ]
    publish_sweep(replace(results, points=listed, simulated=False), tmp_path)
    first, board = rows(tmp_path)[0], (tmp_path / "board.txt").read_text()
    peaks = [result.headline["kappa"] for result in listed[0][1].values()]
    assert float(first["validation_peak"]) == pytest.approx(fmean(peaks), abs=1e-6)
    assert (first["table"], first["published_validation"]) == ("6.4", "0.350000")
    assert f"{float(first['validation_peak']) - 0.35:+.3f}" in board
    assert "Table 6.5: lda" in board and len(list(tmp_path.glob("sweep-*.svg"))) == 2
    publish_sweep(replace(results, points=listed), tmp_path)
    assert rows(tmp_path)[0]["published_validation"] == ""
