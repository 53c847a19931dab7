"""What a visitor is told, from a board in memory and without a browser."""

import re
from dataclasses import replace
from math import inf

import numpy as np
import pytest
from matplotlib.figure import Figure

from bci_bench.board.ranking import make_board
from bci_bench.report.lead import lead_sentence
from bci_bench.report.render import render
from bci_bench.report.site.gallery import score_plots, track_plots
from bci_bench.report.site.index import summarise_track
from bci_bench.report.site.submission_page import submission_page
from bci_bench.report.site.views import board_views
from bci_bench.report.tables.cells import shaded
from bci_bench.report.tables.submission import comparison_tables, pair_tables
from bci_bench.ways.summary import Labelled
from tests.board.test_board import WINNER, WINNERS_KAPPAS, WOBBLE, add
from tests.report.factory import Factory


@pytest.mark.parametrize(
    ("gain", "said"),
    [
        (0.2 + WOBBLE, "is ahead of the winner by more than luck."),
        (0.02 + 10 * WOBBLE, "is ahead of the winner, but luck could explain the gap."),
        (0.003 + WOBBLE, "is level with the winner."),
        (-0.02 + 10 * WOBBLE, "is behind the winner, but luck could explain the gap."),
        (-0.2 + WOBBLE, "is behind the winner by more than luck."),
    ],
)
def test_one_sentence_says_whether_we_are_ahead_by_more_than_luck(tmp_path, gain, said):
    factory = Factory(tmp_path)
    add(factory, "ours", WINNERS_KAPPAS + gain, held_out=0.3)
    assert lead_sentence(make_board(factory.gathered())) == f"ours {said}"


@pytest.mark.parametrize(
    ("name", "tuned_on", "mark", "words"),
    [
        ("a", ["bciciv-2a"], "tuned on test data", "was tuned"),
        ("gaze", [], "eyes only", "the eyes"),
    ],
)
def test_the_index_names_the_winner_and_a_leader_in_doubt(tmp_path, name, tuned_on, mark, words):
    factory = Factory(tmp_path, n_subjects=2)
    factory.add(name, 0.9, info={"tuned_on": tuned_on})
    summary = summarise_track(make_board(factory.gathered(n_subjects_available=9)))
    page = render("index.html", tracks=[("2a", summary)], across=[], simulated=False, manual="")
    assert words in summary.lead and summary.lead in page
    assert WINNER in page and f">{mark}</a>" in page


def test_a_finding_stands_beside_no_p_but_the_one_that_gave_it(tmp_path):
    factory = Factory(tmp_path)
    add(factory, "a", WINNERS_KAPPAS + 0.04 + 3 * WOBBLE)
    board = make_board(factory.gathered())
    findings, tests = (
        {row.cells["other row"].text: row.cells for row in table.rows}
        for table in comparison_tables(board, board.ranked[0])
    )
    assert tests[WINNER]["t-test"].value < 0.05 < findings[WINNER]["corrected p"].value
    for cells in findings.values():
        if cells["new subjects"].text:
            is_apart = cells["new subjects"].text != "not told apart"
            assert is_apart == (cells["corrected p"].value <= 0.05)
        assert not {"t-test", "permutation", "Wilcoxon"} & set(cells)


@pytest.mark.parametrize(
    ("rank", "time", "score"),
    [("held-out", "decision_time", "kappa_held_out"), ("peak", "peak_time", "kappa")],
)
def test_the_dot_is_where_the_score_was_read(tmp_path, rank, time, score):
    factory = Factory(tmp_path, "demo-cued", 2)
    rules = factory.track.score.model_copy(update={"rank": rank})
    factory.track = factory.track.model_copy(update={"score": rules})
    results = factory.add("a")
    for result in results.values():
        result.splits[0].metrics |= {"decision_time": 1.0, "peak_time": 3.0}
    board = make_board(factory.gathered())
    [row], first = board.ranked, results["1"].splits[0].metrics
    for plots in (track_plots(board), score_plots(board, row)):
        [plot] = [plot for plot in plots if plot.path.endswith("course.svg")]
        plot.draw(figure := Figure(), **plot.data)
        [dot] = [line for line in figure.axes[0].lines if line.get_marker() == "o"]
        assert dot.get_xydata().tolist() == [[first[time], row.headline[score]]]
    page, _ = submission_page(board, row)
    across = float(re.search('<circle cx="(.*?)"', page)[1])
    assert np.interp(across, (0, 150), rules.window) == pytest.approx(first[time], abs=0.01)
    assert f"{first[score]:.2f} at {first[time]:.2f} s" in page


def test_session_pairs_are_shown_for_each_subject_with_the_metric(tmp_path):
    factory = Factory(tmp_path, "demo-sessions", 2)
    results = factory.add("a")
    board = make_board(factory.gathered())
    page, _ = submission_page(board, board.ranked[0])
    for table, result in zip(pair_tables(board, board.ranked[0]), results.values(), strict=True):
        [pair] = [split for split in result.splits if split.name == "2>3"]
        assert table.rows[1].cells["tested on 3"].value == pair.metrics["accuracy_held_out"]
        assert "held-out accuracy" in table.title and table.title in page


def test_texts_of_the_test_are_shown_by_subject_where_a_summary_has_them(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 2)
    factory.add("a")
    board = make_board(factory.gathered())
    [row] = board.ranked
    assert "The test, subject" not in submission_page(board, row)[0]
    row.summaries["2"] = replace(row.summaries["2"], labelled=Labelled(texts={"wrote": "W<TER"}))
    assert "W&lt;TER" in submission_page(board, row)[0]


def test_a_score_without_an_upper_bound_is_shaded_in_order(tmp_path, monkeypatch):
    factory = Factory(tmp_path, "demo-cued", 1)
    factory.add("a")
    board = make_board(factory.gathered())
    monkeypatch.setattr(type(board.track.way), "bounds", (0, inf))
    shades = [shaded(board, value).shade for value in (0, 0.3, 5, 400)]
    assert 0 == shades[0] < shades[1] < shades[2] < shades[3] < 1
    assert not re.search(r"\b(nan|inf)\b", submission_page(board, board.ranked[0])[0])


def test_a_board_ten_times_as_long_has_a_site_at_most_ten_times_as_large(tmp_path):
    """Without the figures, which are the same for each row and would hide the growth."""
    factory = Factory(tmp_path, "demo-cued", 2)
    factory.add("a")
    one = make_board(factory.gathered())

    def size(n_rows):
        rows = [replace(one.ranked[0], name=f"row{n:03}") for n in range(n_rows)]
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr("bci_bench.board.ranking.make_rows", lambda _: rows)
            files, _ = board_views(make_board(one.results))
        return sum(len(text.encode()) for text in files.values())

    assert size(50) <= 10 * size(5)
