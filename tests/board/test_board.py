"""Who is ranked, beside which published rows, and what the board warns of."""

import numpy as np
import pytest
from scipy import stats

from bci_bench.board.ranking import make_board
from bci_bench.board.warnings import BEFORE_CUE_P, FALSE_ALARM_IN_ONE_SUBJECT, above_chance
from bci_bench.referee.verdict import Evidence
from bci_bench.report.notices import board_warnings
from bci_bench.report.scores_csv import ranking_csv
from bci_bench.report.tables import details, published, ranking
from bci_bench.report.terminal import WIDTH, board_text
from bci_bench.scoring.intervals import N_RESAMPLES
from bci_bench.ways.summary import Summary
from tests.report.factory import Factory, looks_ahead
from tests.support import cued_sheet

WINNER = "Kai Keng Ang: FBCSP one-vs-rest + Parzen naive Bayes"
WINNERS_KAPPAS = np.array([0.68, 0.42, 0.75, 0.48, 0.40, 0.27, 0.77, 0.75, 0.61])
THESIS = "Szachewicz 2013: CSP + band power + LDA"
WOBBLE = 0.01 * np.array([1, -1, 2, -2, 0, 1, -1, 2, -2])
PERCENTILE_ERROR = (0.025 * 0.975 / N_RESAMPLES) ** 0.5 / stats.norm.pdf(1.96)
"""Of the 2.5th percentile of the resamples, in their standard deviations."""
SPREAD_ERROR = (2 * N_RESAMPLES) ** -0.5
"""Of their standard deviation, as a share of it."""


@pytest.fixture
def factory(tmp_path):
    return Factory(tmp_path)


def add(factory, name, kappa, all_trials=None, held_out=None, **options):
    """A submission with just these scores."""
    both = np.broadcast_arrays(kappa, kappa if all_trials is None else all_trials, WOBBLE)
    for result, clean, every, _ in zip(factory.add(name, **options).values(), *both, strict=True):
        result.splits[0].metrics |= {"kappa": float(clean), "kappa_all_trials": float(every)}
        result.splits[0].metrics["kappa_held_out"] = float(clean if held_out is None else held_out)


def texts(table):
    return [{column: cell.text for column, cell in row.cells.items()} for row in table.rows]


def warnings(run):
    return "\n".join(board_warnings(make_board(run)))


def test_ours_are_ranked_among_the_published_and_other_rules_stand_apart(factory):
    add(factory, "a", 0.55)
    add(factory, "b", 0.55)
    factory.add("cheat", verdict=looks_ahead())
    board = make_board(
        factory.gathered(
            outside={"file": factory.add("perfect", 1)},
            results={name: factory.results[name] for name in ("a", "b", "cheat")},
        )
    )
    ranks = [(row.rank, row.name) for row in board.standings]
    assert ranks[1:4] == [(2, WINNER), (3, "a"), (3, "b")]
    assert ranks[4][0] == 5
    assert len(ranks) == 2 + 12
    assert [row["why apart"] for row in texts(published.published_table(board, True))] == [
        "other rules"
    ] * 3
    assert [row["status"] for row in texts(ranking.unranked_table(board))] == ["looks_ahead"]
    assert texts(ranking.outside_table(board))[0]["marks"] == "not audited"
    assert texts(details.subjects_table(board))[1]["S6"] == "0.27"


@pytest.mark.parametrize(
    ("clean", "every", "beats"),
    [(0.58, 0.58, True), (0.6, 0.56, False), (0.56, 0.6, False), (0.573, 0.573, False)],
)
def test_beating_takes_both_kappas_and_more_than_rounding(factory, clean, every, beats):
    add(factory, "a", clean, every)
    board = make_board(factory.gathered())
    assert (WINNER in [ref.row.name for ref in board.beaten(board.ranked[0])]) == beats


def test_a_reproduction_is_held_against_the_kappa_that_its_source_used(factory):
    add(factory, "a", 0.5, 0.4, info={"reproduces": [WINNER, THESIS, "Nobody: nothing"]})
    board = make_board(factory.gathered())
    rows = texts(published.reproductions_table(board, board.ranked))
    assert [(row["published row"], row["difference"], row["S2"]) for row in rows] == [
        (WINNER, "-0.170", "-0.02"),
        (THESIS, "+0.050", "+0.39"),
    ]
    tested = {c.other.row.name: c for c in board.standing(board.ranked[0]).comparisons}
    assert tested[WINNER].over_subjects.difference == pytest.approx(0.4 - WINNERS_KAPPAS.mean())
    assert tested[THESIS].metric == "kappa"
    assert "'Nobody: nothing'" in warnings(factory.gathered())


@pytest.mark.parametrize("n_available", [9, 2])
def test_some_subjects_are_set_beside_the_same_published_subjects(factory, n_available):
    factory.add("a")
    run = factory.gathered(subjects=("2", "6"), n_subjects_available=n_available)
    scores = {ref.row.name: ref.score for ref in make_board(run).references}
    assert scores[WINNER] == pytest.approx((0.42 + 0.27) / 2)
    assert scores["Zhao et al. 2024: CTNet"] is None
    assert "for the same subjects" in warnings(run)


@pytest.mark.parametrize(("n_subjects", "n_published"), [(12, 4), (3, 0)])
def test_a_pooled_auroc_is_ranked_only_against_all_subjects(tmp_path, n_subjects, n_published):
    factory = Factory(tmp_path, "grasp-and-lift", n_subjects)
    factory.add("a")
    board = make_board(factory.gathered(n_subjects_available=12))
    assert len(board.standings) == 1 + n_published
    by_event = [row["HandStart"] for row in texts(details.events_table(board))]
    assert by_event[1:] == ["0.739", "0.855", "0.782", "0.855"][:n_published]


def test_simulated_or_prefiltered_data_is_not_ranked_against_published_rows(factory):
    factory.add("a")
    assert not make_board(factory.gathered(simulated=True)).references
    data = factory.track.data.model_copy(update={"prefiltered": True})
    filtered = factory.gathered(track=factory.track.model_copy(update={"data": data}))
    assert [row.name for row in make_board(filtered).standings] == ["a"]


@pytest.mark.parametrize(("held_out", "holds"), [(0.575 + 1e-3, "yes"), (0.56, "for 10")])
def test_beats_says_whether_it_holds_on_the_held_out_score_too(factory, held_out, holds):
    add(factory, "a", 0.58, held_out=held_out)
    [row] = texts(published.beats_table(make_board(factory.gathered())))
    assert (row["beats"], row["also held out"]) == ("12 of 12", holds)


def test_the_held_out_score_ranks_unless_published_rows_do_or_the_track_says_so(factory):
    add(factory, "lucky", 0.6, held_out=0.3)
    add(factory, "steady", 0.5, held_out=0.45)

    def order(rank=None, **changes):
        score = factory.track.score.model_copy(update={"rank": rank})
        track = factory.track.model_copy(update={"score": score})
        return [row.name for row in make_board(factory.gathered(track=track, **changes)).ranked]

    assert order(simulated=True) == order("held-out") == ["steady", "lucky"]
    assert order() == order("peak", simulated=True) == ["lucky", "steady"]
    rows = {
        row["name"]: row for row in texts(ranking.ranking_table(make_board(factory.gathered())))
    }
    assert (rows["lucky"]["peak kappa"], rows["lucky"]["held-out kappa"]) == ("0.600", "0.300")
    assert int(rows["lucky"]["held-out rank"]) > int(rows["steady"]["held-out rank"])


def test_ranks_on_the_trials_and_rows_at_chance_from_answers_to_the_tables(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 3)
    for name, skill in {"best": 1, "a": 0.5, "b": 0.5, "guess": 0}.items():
        factory.add(name, skill)
    board = make_board(factory.gathered())
    above, apart = (texts(f(board)) for f in (ranking.ranking_table, ranking.chance_table))
    assert [row["could be"] for row in above] == ["1", "2-3", "2-3"]
    assert [(row["name"], row["rank"]) for row in apart] == [("guess", "4")]
    assert len(ranking.ranking_table(board).columns) == 7
    first, second = (its.score for its in board.standings[:2])
    assert above[1]["behind first"] == f"{first - second:.3f}"
    low, high = map(float, above[0]["95% interval"].split(" to "))
    assert low < first < high
    assert ranking_csv(board).splitlines()[:2] == [
        "rank,name,kind,score,best_rank,worst_rank",
        f"1,best,submission,{first:.6f},1,1",
    ]


def test_with_no_time_to_choose_the_rankings_interval_is_the_binomial_one(tmp_path):
    factory, n_trials, shares = Factory(tmp_path, "demo-cued", 3), 200, np.array([0.5, 0.6, 0.7])
    n_times, rng = len(factory.track.score.offsets(10)), np.random.default_rng(0)
    for subject, share in zip(factory.subjects, shares, strict=True):
        labels = rng.permutation(n_trials) % 4
        guesses = (labels + (rng.permutation(n_trials) >= share * n_trials)) % 4
        sheet = cued_sheet(factory.track, guesses[:, None].repeat(n_times, axis=1), labels)
        result = factory.result("a", subject, scored={"test": sheet.summary()})
        factory.results.setdefault("a", {})[subject] = result
    [row] = make_board(factory.gathered()).ranked
    # Of four even classes, kappa is (4 * accuracy - 1) / 3.
    error = 4 / 3 * np.sqrt((shares * (1 - shares) / n_trials).sum()) / len(shares)
    expected = stats.norm.interval(0.95, (4 * shares.mean() - 1) / 3, error)
    ends = row.headline["trial_interval_low"], row.headline["trial_interval_high"]
    assert ends == pytest.approx(expected, abs=3 * PERCENTILE_ERROR * error)


def test_rows_meet_the_same_resamples_so_shared_luck_cancels(tmp_path):
    factory = Factory(tmp_path, "demo-sessions", 2)
    twin = factory.add("a")
    first, second = make_board(factory.gathered(results={"a": twin, "b": twin})).ranked
    assert np.array_equal(first.resampled, second.resampled) and np.ptp(first.resampled)


def test_tests_over_subjects_are_corrected_for_a_rows_own_comparisons(factory):
    add(factory, "a", WINNERS_KAPPAS)
    add(factory, "b", WINNERS_KAPPAS - 0.002 + WOBBLE)
    add(factory, "c", WINNERS_KAPPAS - 0.1 - WOBBLE)
    first, _, last = make_board(factory.gathered(simulated=True)).standings
    assert [its.from_figures for its in first.comparisons] == [0, 1]
    against_first = last.comparisons[0]
    assert against_first.metric == "kappa_held_out"
    assert (against_first.other.name, against_first.over_subjects.losses) == ("a", 9)
    assert against_first.corrected[0] == pytest.approx(2 * 2 / 2**9)


@pytest.mark.parametrize(
    ("n_right", "rank", "verdict"),
    [(266, 1, "no"), (293, 1, "yes"), (260, 1, None), (259, 2, None)],
)
def test_against_a_published_accuracy_only_the_counts_speak(tmp_path, n_right, rank, verdict):
    factory = Factory(tmp_path, "bcicii-ia", 1)
    scores = {"accuracy": n_right / 293, "accuracy_held_out": n_right / 293, "trials": 293}
    factory.add("a")["1"].splits[0].metrics |= scores
    board = make_board(factory.gathered())
    assert board.standing(board.ranked[0]).rank == rank
    [row] = texts(published.beats_table(board))
    assert ("Mensh" in row["the best of them"]) == bool(verdict)
    if verdict:
        said, *_, p = row["told apart from it"].rstrip(")").split()
        assert (said, float(p.lstrip("<")) <= 0.05) == (verdict, verdict == "yes")
    assert "0.850" in [row["accuracy"] for row in texts(ranking.ranking_table(board))]
    assert "second-hand" in warnings(factory.gathered())
    assert "published" in {line.split(",")[-4] for line in ranking_csv(board).splitlines()}


def test_a_row_that_knows_too_soon_is_marked(factory):
    factory.add("honest", 0.9)
    factory.add("eyes", early=0.2)
    assert {row.name: "early" in row.marks for row in make_board(factory.gathered()).rows} == {
        "eyes": True,
        "honest": False,
    }
    assert "eyes: kappa is above chance within 0.5 s" in warnings(factory.gathered())


def test_weights_other_subjects_and_the_referees_warnings_reach_the_board(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 3)
    info = {"pretrained_on": "all of 2a", "other_subjects": True}
    for subject, result in factory.add("a", info=info).items():
        result.others = [other for other in "123" if other != subject]
    result.evidence = Evidence(warnings=["its guess never changes"])
    assert make_board(factory.gathered()).rows[0].marks == [
        "proved",
        "pretrained",
        "other subjects",
    ]
    for words in ("seen: all of 2a.", "others of subjects 1-3", "subject 3: its guess never"):
        assert words in warnings(factory.gathered())


@pytest.mark.parametrize("mark", ["prefiltered", "may be prefiltered"])
def test_a_mark_of_the_data_sets_published_rows_apart(factory, mark):
    factory.add("a")["3"].backing.append(mark)
    assert [its.name for its in make_board(factory.gathered()).standings] == ["a"]


def test_the_weakest_subject_decides_the_marks(factory):
    results = factory.add("a", info={"uses_eog": True})
    results["4"].backing = ["sampled", "not sandboxed"]
    results["5"].evidence = Evidence(control_is_weak=True)
    marks = make_board(factory.gathered()).rows[0].marks
    assert marks == ["sampled", "not sandboxed", "weak control", "uses EOG"]
    assert "not sandboxed" in warnings(factory.gathered())


def test_faults_of_the_data_are_named(tmp_path):
    factory = Factory(tmp_path, "demo-events", 3)
    factory.add("a")["2"] = factory.result("a", "2", absent=["Replace"], data_notes=["Cz is flat"])
    run = factory.gathered(broken={"3": "Its file is cut off"})
    assert "Subject 3 is broken. Its file is cut off." in warnings(run)
    assert "Data of subject 2: Cz is flat." in warnings(run)
    assert "Replace never occurs in the test runs of subject 2" in warnings(run)
    assert not make_board(run).standings


def test_kappa_before_the_cue_is_noticed_in_the_mean_or_in_one_subject(factory):
    factory.add("honest", 0.9)
    factory.add("faint", leak=0.2)
    factory.add("once")["7"] = factory.result("once", "7", leak=0.8)
    found = {row.name: row.before_cue for row in make_board(factory.gathered()).rows}
    assert found["honest"] is None
    # A fifth of the trials are known, which is a kappa of 0.2. A peak is at least their mean.
    assert found["faint"].mean > 0.2 - 3 * (0.4 * 0.6 / (9 * 72)) ** 0.5 / 0.75
    assert found["once"].subjects == ["7"]
    assert "faint: kappa is above chance before the cue" in warnings(factory.gathered())


def test_false_alarms_before_the_cue_are_rare():
    rng, n_alarms = np.random.default_rng(0), 0
    for _ in range(500):
        peaks = rng.normal(0, 0.06, (9, 1000, 3)).max(axis=-1)
        summaries = {
            str(subject): Summary(
                {},
                orders={"test": str(subject)},
                nulls={"test": {"kappa_before_cue": its[1:]}},
            )
            for subject, its in enumerate(peaks)
        }
        scores = dict(zip(summaries, peaks[:, 0], strict=True))
        n_alarms += bool(above_chance(summaries, scores, "kappa_before_cue", BEFORE_CUE_P))
    # The mean and the worst subject each have a risk of their own.
    assert n_alarms <= stats.binom.ppf(0.99, 500, BEFORE_CUE_P + FALSE_ALARM_IN_ONE_SUBJECT)


def test_the_session_table_is_train_by_test(tmp_path):
    factory = Factory(tmp_path, "demo-sessions", 2)
    factory.add("a", 0.9)["2"] = factory.result("a", "2", n_sessions=2)
    board = make_board(factory.gathered())
    first, _, third = texts(details.session_table(board, board.ranked[0]))
    score = {
        split.name: split.metrics["accuracy_held_out"] for split in factory.results["a"]["1"].splits
    }
    assert first["tested on 3"] == f"{score['1>3']:.3f} (loss {score['3>3'] - score['1>3']:.3f})"
    assert third == {"trained on": "session 3", "tested on 3": f"{score['3>3']:.3f} (within)"}
    assert "session pairs are missing for subject 2" in warnings(factory.gathered())


@pytest.mark.parametrize(("track", "n_subjects"), [("bciciv-2a", 9), ("physionet-mi", 30)])
def test_the_terminal_board_is_narrow(tmp_path, track, n_subjects):
    factory = Factory(tmp_path, track, n_subjects)
    marks = ["sampled", "cross-validated", "prefiltered", "not sandboxed"]
    factory.add("long_" * 30, backing=marks, info={"uses_eog": True, "reproduces": [WINNER]})
    factory.add("b", evidence=Evidence(control_is_weak=True))
    factory.add("cheat", verdict=looks_ahead())
    shown = board_text(make_board(factory.gathered()))
    assert max(map(len, shown.splitlines())) <= WIDTH
    assert f"cheat: looks_ahead on subjects 1-{n_subjects}." in shown
    assert "Avoid filtfilt." in " ".join(shown.split())


def test_resamples_keep_pairs_whole_and_follow_the_test_session(tmp_path):
    pairs = Factory(tmp_path, "demo-sessions", 1)
    track = pairs.track.model_copy(
        update={"score": pairs.track.score.model_copy(update={"shuffle": "pairs"})}
    )
    labels, result = np.arange(80) % 2, pairs.result("a", "1")
    # Both trials of a pair are right, or both wrong; and every pair of days has these answers.
    guesses = np.where(np.arange(80) // 2 % 2, labels, 1 - labels)[:, None].repeat(40, axis=1)
    _, arrays = cued_sheet(track, guesses, labels).summary()
    result.splits = [split for split in result.splits if split.name in ("1>3", "2>3")]
    np.savez(
        result.arrays_path, **{f"{s}/{k}": v for s in ("1>3", "2>3") for k, v in arrays.items()}
    )
    spread = track.way.summarise(result).resampled.std()
    assert spread == pytest.approx(0.5 / 39**0.5, rel=3 * SPREAD_ERROR)


def test_the_held_out_p_decides_who_is_at_chance_and_a_perfect_score_is_not_certain(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 1)
    factory.add("a", 0.9)["1"].splits[0].metrics["kappa_held_out"] = 0.0
    factory.add("perfect", 5)
    lucky, perfect = make_board(factory.gathered()).rows
    assert lucky.headline["p_value"] < 0.05 and not lucky.is_above_chance
    # Clopper and Pearson's bound for 72 of 72 is known to be the cautious one.
    cautious = (4 * 0.025 ** (1 / 72) - 1) / 3
    assert cautious < perfect.headline["trial_interval_low"] < 1
    assert perfect.headline["kappa_held_out"] == 1


def test_a_finding_that_does_not_agree_with_the_peaks_order_narrows_no_range(tmp_path):
    factory = Factory(tmp_path, "demo-cued", 1)
    factory.add("lucky", 0.2)["1"].splits[0].metrics["kappa"] = 1.0
    factory.add("good", 0.9)
    score = factory.track.score.model_copy(update={"rank": "peak"})
    board = make_board(factory.gathered(track=factory.track.model_copy(update={"score": score})))
    assert board.standings[0].comparisons[0].on_trials == -1
    assert [its.could_be for its in board.standings] == [(1, 2), (1, 2)]
