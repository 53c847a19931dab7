"""A board claims no more than it knows: of time, gaze, events, luck and our own rows."""

import re

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from bci_bench.board.ranking import make_board
from bci_bench.data.recording import Recording
from bci_bench.referee.verdict import Timing
from bci_bench.report.gaze import gaze_limits, gaze_remarks
from bci_bench.report.notices import MARKS, board_warnings, describe_score
from bci_bench.report.site.views import board_views
from bci_bench.report.tables import details, ranking
from bci_bench.report.terminal import board_text
from bci_bench.scoring.information import information_course, null_information
from bci_bench.ways.table import score_answers
from tests.board.simulation import factory_of, track_with
from tests.report.factory import Factory
from tests.support import cued_sheet

LABELS = np.random.default_rng(0).permutation(100) % 2


def knowing(n_right, start, labels=LABELS):
    """Guesses for 4 s at 10 Hz: the first class until sample `start`, then right so often."""
    guesses = np.zeros((len(labels), 40), int)
    guesses[:, start:] = np.where(np.arange(len(labels)) < n_right, labels, 1 - labels)[:, None]
    return guesses


def board_of(folder, rows, labels=LABELS, window=(0, 4), **score):
    track = track_with(folder, window=window, **score)
    factory = factory_of(folder, track)
    for name, guesses in rows.items():
        factory.add(name, scored={"test": cued_sheet(track, guesses, labels).summary()})
    return make_board(factory.gathered())


def test_a_late_answer_has_the_same_score_and_a_lower_rate(tmp_path):
    board = board_of(tmp_path, {"late": knowing(100, 20), "soon": knowing(100, 10)})
    late, soon = (row.headline for row in board.rows)
    assert late["kappa_held_out"] == soon["kappa_held_out"] == 1
    assert (late["decision_time"], soon["decision_time"]) == (2, 1)
    assert (late["transfer_rate"], soon["transfer_rate"]) == (20, 30)
    assert [row.cells["bits per min"].text for row in details.all_scores_table(board).rows] == [
        "20.0",
        "30.0",
    ]


def test_always_guessing_the_commoner_class_earns_no_bits(tmp_path):
    labels = (np.random.default_rng(0).permutation(100) < 10).astype(int)
    [row] = board_of(tmp_path, {"a": np.zeros((100, 40), int)}, labels).rows
    assert row.headline["accuracy"] == 0.9
    assert not any(v for name, v in row.headline.items() if name.startswith(("bits", "transfer")))


def test_a_slow_row_is_ranked_and_marked(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 2)
    factory.add("quick", timing=Timing(signal=10, compute=9))
    factory.add("slow")["2"].timing = Timing(signal=10, compute=15)
    board = make_board(factory.gathered())
    marked = {row.name: "slower than real time" in row.marks for row in board.ranked}
    assert marked == {"quick": False, "slow": True}
    assert 'slow: "slower than real time" on subject 2' in " ".join(board_warnings(board))


def test_the_board_names_the_rows_that_do_better_than_gaze(tmp_path):
    rows = {"gaze": knowing(75, 3), "eyes": knowing(77, 20), "brain": knowing(98, 3)}
    [against] = gaze_remarks(board_of(tmp_path, rows, too_early=0.2))
    assert against.endswith("shown to do better: brain.")
    board = board_of(tmp_path, rows, too_early=0.5)
    [unseen] = gaze_limits(board)
    assert "cannot see" in unseen and unseen.endswith(": eyes.")
    assert against in ranking.ranking_table(board).note
    assert against in " ".join(board_text(board).split())
    assert not gaze_remarks(board_of(tmp_path, rows | {"gaze": knowing(50, 3)}, too_early=0.5))


def test_without_the_check_the_board_still_says_who_knows_early(tmp_path):
    board = board_of(tmp_path, {"soon": knowing(84, 4), "late": knowing(90, 5)})
    [early] = gaze_remarks(board)
    assert early.endswith(": soon (84% right at 0.40 s).")
    assert not any("early" in row.marks for row in board.rows)


def test_what_holds_of_most_boards_stands_once_in_the_legend_and_not_under_a_table(tmp_path):
    board = board_of(tmp_path, {"late": knowing(90, 5)})
    board.ranked[0].results["1"].backing.append("cross-validated")
    files, _ = board_views(board)
    assert len(gaze_limits(board)) == 2
    for caveat in (*gaze_limits(board), "a little too sure"):
        assert files["index.html"].count(caveat) == files["leaderboard.md"].count(caveat) == 1
        assert caveat not in " ".join(board_text(board).split()) + files["leaderboard.tex"]
    assert not re.search(r"too_early|\[score\]|Warning", board_text(board))
    assert not re.search(r"too_early|\[(score|data)\]", files["index.html"] + str(MARKS))


@pytest.mark.parametrize("n_right", [90, 50])
def test_an_early_check_of_a_stretch_that_was_never_scored_says_that_it_cannot_run(
    tmp_path, n_right
):
    board = board_of(tmp_path, {"a": knowing(n_right, 0)}, window=(1, 5), too_early=0.5)
    [remark] = gaze_remarks(board)
    assert "cannot run" in remark and remark in " ".join(board_text(board).split())
    assert "same guess" not in " ".join(gaze_limits(board))


def test_events_that_exclude_each_other_are_told_apart_or_not(tmp_path):
    rng, track = np.random.default_rng(0), track_with(tmp_path, "events")
    targets = rng.integers(6, size=200).repeat(5)[:, None] == [0, 1]
    factory, during = factory_of(tmp_path, track), targets.any(axis=1)
    run = Recording("1", "1", np.zeros((1, 1000)), targets=targets)
    sighted = rng.normal(size=(1000, 2)) + targets
    for name, scores in {
        "blind": (rng.normal(size=1000) + 4 * during)[:, None].repeat(2, 1),
        "sighted": sighted,
    }.items():
        factory.add(name, scored={"test": score_answers(track, 10, [run], [scores]).summary()})
    first, second = ranking.ranking_table(make_board(factory.gathered())).rows
    assert (first.cells["name"].text, first.cells["between events"].text) == ("blind", "0.500")
    expected = roc_auc_score(targets[during], sighted[during])
    assert second.cells["between events"].value == pytest.approx(expected)
    targets[0] = True
    assert "auroc_between_events" not in score_answers(track, 10, [run], [sighted]).summary()[0]


def test_luck_beats_no_published_row(tmp_path):
    factory = Factory(tmp_path, "bcicii-ia", 1)
    labels = np.random.default_rng(0).permutation(100) % 2
    for name, n_right in {"luck": 52, "skill": 70}.items():
        sheet = cued_sheet(factory.track, knowing(n_right, 0, labels)[:, :35], labels)
        factory.add(name, scored={"test": sheet.summary()})
    board = make_board(factory.gathered())
    assert min(reference.score for reference in board.references) < 0.51
    assert [bool(board.beaten(row)) for row in board.rows] == [False, True]


def test_mutual_information_has_a_chance_level(tmp_path):
    rng = np.random.default_rng(0)
    outputs, shuffled = rng.normal(3, size=(30, 9)), rng.permuted([np.arange(30) < 9] * 4, axis=1)
    expected = [information_course(outputs, labels).max() for labels in shuffled]
    assert null_information(outputs, shuffled) == pytest.approx(expected, rel=1e-4)
    noise, skill = board_of(
        tmp_path, {"noise": rng.random((100, 40, 2)), "skill": knowing(80, 9)}
    ).rows
    assert noise.headline["p_value_information"] > 0.05 > skill.headline["p_value_information"]


def test_no_two_intervals_share_a_heading(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 3)
    factory.add("a")
    board = make_board(factory.gathered())
    [ranked], [in_full] = ranking.ranking_table(board).rows, details.all_scores_table(board).rows
    assert ranked.cells["95% interval"] == in_full.cells["95% interval"]
    assert in_full.cells["95% interval, new subjects"].value < ranked.cells["95% interval"].value


def test_within_sessions_the_score_is_the_mean_of_the_sessions(tmp_path):
    factory = Factory(tmp_path, "demo-sessions", 2)
    split = factory.track.split.model_copy(update={"scheme": "within-session"})
    factory.track = factory.track.model_copy(update={"split": split})
    results = factory.add("a", 0.9)
    results["2"] = factory.result("a", "2", n_sessions=1)
    board = make_board(factory.gathered())
    scores = [[split.metrics["accuracy_held_out"] for split in r.splits] for r in results.values()]
    assert board.standings[0].score == pytest.approx(np.mean(list(map(np.mean, scores))))
    assert board.ranked[0].headline["trials"] == 4 * 72
    [row] = details.within_sessions_table(board).rows
    assert row.cells["session 3"].value == scores[0][2]
    assert "over sessions and subjects" in describe_score(board.track, False)
    assert "Some sessions are missing for subject 2" in " ".join(board_warnings(board))


def test_short_cuts_stand_beside_the_speed(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 2)
    factory.add("a")["2"].timing = Timing(signal=10, compute=1, short_cuts=["Covariances"])
    table = details.speed_table(make_board(factory.gathered()))
    assert table.columns[-2:] == ["x real time", "short cuts"]
    assert table.rows[0].cells["short cuts"].text == "Covariances"


def test_a_row_is_marked_on_the_tracks_that_it_was_tuned_on(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 1)
    factory.add("here", info={"tuned_on": ["demo-cued"]})
    factory.add("elsewhere", info={"tuned_on": ["bcicii-iii"]})
    board = make_board(factory.gathered())
    assert [row.name for row in board.rows if "tuned on test data" in row.marks] == ["here"]
    assert 'here: "tuned on test data"' in " ".join(board_warnings(board))


def test_versions_and_rows_that_are_out_of_date_reach_the_terminal(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 1)
    factory.add("a")
    factory.add("b")
    assert "versions" not in board_text(make_board(factory.gathered()))
    results = factory.gathered(
        out_of_date={"c": "its file changed", "d": "its file changed"},
        other_versions={"b": "numpy 1.0"},
        versions={"a": 3},
    )
    board = make_board(results)
    assert "  c, d: its file changed.\n" in board_text(board)
    assert 'b: "other versions", that is, made with numpy 1.0.' in board_text(board)
    cells = [row.cells for row in ranking.ranking_table(board).rows]
    assert {row["name"].text: row["versions"].text for row in cells} == {"a": "3", "b": "1"}
