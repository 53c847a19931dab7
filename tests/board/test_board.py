"""Who is ranked, beside which published rows, and what the board warns of."""

import numpy as np
import pytest

from bci_bench.board.ranking import make_board
from bci_bench.board.rows import SubmissionRow
from bci_bench.board.summary import Summary
from bci_bench.referee.verdict import Evidence
from bci_bench.report.notices import above_chance_before_cue, board_warnings
from bci_bench.report.tables import board as tables
from bci_bench.report.terminal import WIDTH, board_text
from tests.report.factory import Factory, looks_ahead

WINNER = "Kai Keng Ang: FBCSP one-vs-rest + Parzen naive Bayes"
WINNERS_KAPPAS = np.array([0.68, 0.42, 0.75, 0.48, 0.40, 0.27, 0.77, 0.75, 0.61])
THESIS = "Szachewicz 2013: CSP + band power + LDA"
WOBBLE = 0.01 * np.array([1, -1, 2, -2, 0, 1, -1, 2, -2])


@pytest.fixture
def factory(tmp_path):
    return Factory(tmp_path)


def add(factory, name, kappa, all_trials=None, **options):
    """A submission with just these scores."""
    both = np.broadcast_arrays(kappa, kappa if all_trials is None else all_trials, WOBBLE)
    for result, clean, every, _ in zip(factory.add(name, **options).values(), *both, strict=True):
        result.splits[0].metrics |= {"kappa": float(clean), "kappa_all_trials": float(every)}


def texts(table):
    return [{column: cell.text for column, cell in row.cells.items()} for row in table.rows]


def warnings(run):
    return "\n".join(board_warnings(make_board(run)))


def test_ours_are_ranked_among_the_published_and_other_rules_stand_apart(factory):
    add(factory, "a", 0.55)
    add(factory, "b", 0.55)
    factory.add("cheat", verdict=looks_ahead())
    board = make_board(
        factory.run(
            outside={"file": factory.add("perfect", 1)},
            results={name: factory.results[name] for name in ("a", "b", "cheat")},
        )
    )
    ranks = [(row.rank, row.name) for row in board.standings]
    assert ranks[1:4] == [(2, WINNER), (3, "a"), (3, "b")]
    assert ranks[4][0] == 5
    assert len(ranks) == 2 + 12
    assert [row["why apart"] for row in texts(tables.published_table(board, True))] == [
        "other rules"
    ] * 3
    assert [row["status"] for row in texts(tables.unranked_table(board))] == ["looks_ahead"]
    assert texts(tables.outside_table(board))[0]["backing"] == "not audited"
    assert texts(tables.subjects_table(board))[1]["S6"] == "0.27"


@pytest.mark.parametrize(
    ("clean", "every", "beats"),
    [(0.58, 0.58, True), (0.6, 0.56, False), (0.56, 0.6, False), (0.573, 0.573, False)],
)
def test_beating_takes_both_kappas_and_more_than_rounding(factory, clean, every, beats):
    add(factory, "a", clean, every)
    board = make_board(factory.run())
    assert (WINNER in [ref.row.name for ref in board.beaten(board.ranked[0])]) == beats


def test_a_reproduction_is_held_against_the_kappa_that_its_source_used(factory):
    add(factory, "a", 0.5, 0.4, info={"reproduces": [WINNER, THESIS, "Nobody: nothing"]})
    board = make_board(factory.run())
    rows = texts(tables.reproductions_table(board, board.ranked))
    assert [(row["published row"], row["difference"], row["S2"]) for row in rows] == [
        (WINNER, "-0.170", "-0.02"),
        (THESIS, "+0.050", "+0.39"),
    ]
    tested = {c.second.name: c for c in board.comparisons[board.standing(board.ranked[0])]}
    assert tested[WINNER].test.difference == pytest.approx(0.4 - WINNERS_KAPPAS.mean())
    assert tested[THESIS].metric == "kappa"
    assert "'Nobody: nothing'" in warnings(factory.run())


@pytest.mark.parametrize("n_available", [9, 2])
def test_some_subjects_are_set_beside_the_same_published_subjects(factory, n_available):
    factory.add("a")
    run = factory.run(subjects=("2", "6"), n_subjects_available=n_available)
    scores = {ref.row.name: ref.score for ref in make_board(run).references}
    assert scores[WINNER] == pytest.approx((0.42 + 0.27) / 2)
    assert scores["Zhao et al. 2024: CTNet"] is None
    assert "for the same subjects" in warnings(run)


@pytest.mark.parametrize(("n_subjects", "n_published"), [(12, 4), (3, 0)])
def test_a_pooled_auroc_is_ranked_only_against_all_subjects(tmp_path, n_subjects, n_published):
    factory = Factory(tmp_path, "grasp-and-lift", n_subjects)
    factory.add("a")
    board = make_board(factory.run(n_subjects_available=12))
    assert len(board.standings) == 1 + n_published
    by_event = [row["HandStart"] for row in texts(tables.events_table(board))]
    assert by_event[1:] == ["0.739", "0.855", "0.782", "0.855"][:n_published]


def test_simulated_or_prefiltered_data_is_not_ranked_against_published_rows(factory):
    factory.add("a")
    assert not make_board(factory.run(simulated=True)).references
    data = factory.track.data.model_copy(update={"prefiltered": True})
    filtered = factory.run(track=factory.track.model_copy(update={"data": data}))
    assert [row.name for row in make_board(filtered).standings] == ["a"]


def test_rows_that_cannot_be_told_apart_share_their_possible_ranks(factory):
    add(factory, "a", WINNERS_KAPPAS)
    add(factory, "b", WINNERS_KAPPAS - 0.002 + WOBBLE)
    add(factory, "c", WINNERS_KAPPAS - 0.1 - WOBBLE)
    board = make_board(factory.run(simulated=True))
    assert [row["could be"] for row in texts(tables.ranking_table(board))] == ["1-2", "1-2", "3"]
    against_first = board.comparisons[board.standings[2]][0]
    assert (against_first.second.name, against_first.test.losses) == ("a", 9)
    assert against_first.corrected[0] == pytest.approx(3 * 2 / 2**9)


def test_the_weakest_subject_decides_the_marks(factory):
    results = factory.add("a", info={"uses_eog": True})
    results["4"].backing = ["sampled", "not sandboxed"]
    results["5"].evidence = Evidence(control_is_weak=True)
    marks = make_board(factory.run()).entries[0].marks
    assert marks == ["sampled", "not sandboxed", "weak control", "uses EOG"]
    assert "not sandboxed" in warnings(factory.run())


def test_faults_of_the_data_are_named(tmp_path):
    factory = Factory(tmp_path, "demo-events", 3)
    factory.add("a")["2"] = factory.result("a", "2", absent=["Replace"], data_notes=["Cz is flat"])
    run = factory.run(broken={"3": "Its file is cut off"})
    assert "Subject 3 is broken. Its file is cut off." in warnings(run)
    assert "Data of subject 2: Cz is flat." in warnings(run)
    assert "Replace never occurs in the test runs of subject 2" in warnings(run)
    assert not make_board(run).standings


def test_kappa_before_the_cue_is_noticed_in_the_mean_or_in_one_subject(factory):
    factory.add("honest", 0.9)
    factory.add("faint", leak=0.2)
    factory.add("once")["7"] = factory.result("once", "7", leak=0.8)
    found = {e.name: above_chance_before_cue(e) for e in make_board(factory.run()).entries}
    assert found["honest"] == ""
    assert found["faint"].startswith("mean")
    assert found["once"].endswith("subject 7")
    assert "faint: kappa is above chance before the cue" in warnings(factory.run())


def test_false_alarms_before_the_cue_are_rare():
    rng, n_alarms = np.random.default_rng(0), 0
    for _ in range(500):
        peaks = rng.normal(0, 0.06, (9, 1000, 3)).max(axis=-1)
        summaries = {
            str(subject): Summary(
                {"test": {"kappa_before_cue": its[0]}},
                orders={"test": str(subject)},
                null_before_cue=its[1:],
            )
            for subject, its in enumerate(peaks)
        }
        n_alarms += bool(above_chance_before_cue(SubmissionRow("a", False, {}, {}, summaries)))
    assert n_alarms <= 2


def test_the_session_table_is_train_by_test(tmp_path):
    factory = Factory(tmp_path, "demo-sessions", 2)
    factory.add("a", 0.9)["2"] = factory.result("a", "2", n_sessions=2)
    board = make_board(factory.run())
    first, _, third = texts(tables.session_table(board, board.ranked[0]))
    score = {split.name: split.metrics["accuracy"] for split in factory.results["a"]["1"].splits}
    assert first["tested on 3"] == f"{score['1>3']:.3f} (loss {score['3>3'] - score['1>3']:.3f})"
    assert third == {"trained on": "session 3", "tested on 3": f"{score['3>3']:.3f} (within)"}
    assert "session pairs are missing for subject 2" in warnings(factory.run())


@pytest.mark.parametrize(("track", "n_subjects"), [("bciciv-2a", 9), ("physionet-mi", 109)])
def test_the_terminal_board_is_narrow(tmp_path, track, n_subjects):
    factory = Factory(tmp_path, track, n_subjects)
    marks = ["sampled", "cross-validated", "prefiltered", "not sandboxed"]
    factory.add("long_" * 30, backing=marks, info={"uses_eog": True, "reproduces": [WINNER]})
    factory.add("b", evidence=Evidence(control_is_weak=True))
    factory.add("cheat", verdict=looks_ahead())
    shown = board_text(make_board(factory.run()))
    assert max(map(len, shown.splitlines())) <= WIDTH
    assert f"cheat: looks_ahead on subjects 1-{n_subjects}." in shown
    assert "Avoid filtfilt." in " ".join(shown.split())
