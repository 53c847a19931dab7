"""A sweep's table and plot."""

import csv
from itertools import product
from statistics import fmean
from xml.etree import ElementTree

import pytest

from bci_bench.board.inputs import SweepResults
from bci_bench.referee.verdict import Verdict
from bci_bench.report.sweep import publish_sweep
from tests.report.factory import Factory


def sweep(folder, **grid):
    """Later points score higher. Subject 3 is broken."""
    factory, points = Factory(folder / "arrays", "demo-cued", 2), []
    for index, values in enumerate(product(*grid.values())):
        results = factory.add(str(index), 0.3 + 0.12 * index)
        for result in results.values():
            result.splits[0].metrics["training_kappa"] = 0.9
        points.append((dict(zip(grid, values, strict=True)), results))
    subjects, broken = ("1", "2", "3"), {"3": "It is cut off."}
    return SweepResults(factory.track, "lda", subjects, points, True, "Day 1.", "sweep", broken)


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
        fmean(result.headline["kappa"] for result in each), abs=1e-6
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
