"""scores.csv keeps the Results contract."""

import csv
import io
from statistics import fmean

import numpy as np
import pytest
from sklearn.metrics import average_precision_score, roc_auc_score

from bci_bench.board.rows import make_rows
from bci_bench.referee.verdict import Verdict
from bci_bench.report.scores_csv import scores_csv
from bci_bench.scoring.itr import bits_per_trial
from tests.report.factory import Factory


def lines(run):
    return scores_csv(make_rows(run), run.track.score.metric).splitlines()


def values(run, name="a"):
    rows = csv.DictReader(io.StringIO("\n".join(lines(run))))
    ours = (row for row in rows if row["submission"] == name and row["value"])
    return {(row["subject"], row["split"], row["metric"]): float(row["value"]) for row in ours}


def close(value):
    return pytest.approx(value, abs=1.1e-6)


@pytest.fixture
def cued(tmp_path):
    return Factory(tmp_path, n_subjects=3)


def test_all_is_the_mean_over_subjects_at_any_sampling_rates(cued):
    results = cued.add("a")
    results["2"] = cued.result("a", "2", sfreq=16)
    found = values(cued.gathered())
    assert lines(cued.gathered())[0] == "submission,subject,split,metric,value,status"
    for metric in ("kappa", "kappa_all_trials", "accuracy", "peak_time"):
        each = [result.headline[metric] for result in results.values()]
        assert [found[subject, "test", metric] for subject in "123"] == close(each)
        assert found["all", "test", metric] == close(fmean(each))
    assert found["1", "test", "bits_per_minute"] == pytest.approx(
        found["1", "test", "bits_per_trial"] * 60 / 6, abs=1e-5
    )


def test_the_mean_is_tested_afresh_and_no_p_value_is_averaged(tmp_path):
    factory = Factory(tmp_path)
    factory.add("a", skill=0.12)
    found = values(factory.gathered())
    each = {
        metric: [found[subject, "test", metric] for subject in factory.subjects]
        for metric in ("p_value", "chance_level")
    }
    assert found["all", "test", "p_value"] < 0.05 < 0.1 < fmean(each["p_value"])
    assert 0.1 < found["all", "test", "chance_level"] < min(each["chance_level"])


def test_one_piece_of_luck_on_a_shared_trial_order_counts_once(tmp_path):
    """Eight subjects of 2a have the same test labels, and a seeded guesser answers them alike."""
    factory = Factory(tmp_path)
    lucky = factory.result("a", "1", 0)
    same = {s: lucky.model_copy(update={"subject": s}) for s in factory.subjects}
    found = values(factory.gathered(results={"a": same}))
    assert found["all", "test", "p_value"] == found["1", "test", "p_value"] > 0.05


@pytest.mark.parametrize("status", ["skipped", "crashed", "looks_ahead", "ignores_signal"])
def test_a_bad_verdict_gives_one_row_and_no_mean(cued, status):
    cued.add("a")["2"] = cued.result("a", "2", verdict=Verdict(status=status))
    found = lines(cued.gathered())
    assert [line for line in found if line.startswith("a,2,")] == [f"a,2,test,kappa,,{status}"]
    assert {line.split(",")[1] for line in found[1:]} == {"1", "2", "3"}


def test_a_broken_subject_is_skipped_and_one_not_run_has_no_row(cued):
    del cued.add("a")["3"], cued.add("b")["3"], cued.results["b"]["1"]
    found = lines(cued.gathered(broken={"3": "It is cut off."}))
    assert [line for line in found if not line.endswith(",ok")][1:] == [
        "a,3,test,kappa,,skipped",
        "b,3,test,kappa,,skipped",
    ]
    assert not [line for line in found if line.startswith("b,1,") or ",all," in line]


def test_a_subject_outside_the_run_counts_for_nothing(cued):
    results = cued.add("a")
    found = values(cued.gathered(subjects=("2",)))
    assert {subject for subject, _, _ in found} == {"2", "all"}
    assert found["all", "test", "kappa"] == close(results["2"].headline["kappa"])


def test_rows_do_not_depend_on_the_rest_of_the_board(tmp_path):
    factory = Factory(tmp_path, n_subjects=6)
    alone = lines(factory.gathered(results={"b": factory.add("b", 0.1)}))
    factory.add("a")
    together = lines(factory.gathered(outside={"b": factory.results["a"]}))
    assert [line for line in together if not line.startswith("a,")] == alone


def test_there_is_no_negative_zero(cued):
    cued.add("a")["1"].splits[0].metrics["peak_time"] = -1e-9
    assert "a,1,test,peak_time,0.000000,ok" in lines(cued.gathered())


def test_session_pairs_leave_the_diagonal_out_of_the_mean(tmp_path):
    factory = Factory(tmp_path, "demo-sessions", 2)
    factory.add("a", 0.9)
    found, pairs = values(factory.gathered()), ("1>2", "1>3", "2>3")
    for subject in ("1", "2", "all"):
        score = {split: v for (s, split, m), v in found.items() if (s, m) == (subject, "accuracy")}
        assert set(score) == {"test", "1>1", "2>2", "3>3", *pairs}
        assert score["test"] == close(fmean(score[pair] for pair in pairs))
        losses = [score[f"{pair[-1]}>{pair[-1]}"] - score[pair] for pair in pairs]
        assert found[subject, "1>3", "session_loss"] == close(losses[1])
        assert found[subject, "test", "session_loss"] == close(fmean(losses))
    assert found["all", "1>3", "kappa"] == close(fmean(found[s, "1>3", "kappa"] for s in "12"))


def pooled(results, split, column):
    names = (f"targets_{column}", f"scores_{column}")
    return [np.concatenate([r.array(split, name) for r in results.values()]) for name in names]


def test_auroc_pools_the_samples_and_an_absent_event_has_no_row(tmp_path):
    factory = Factory(tmp_path, "demo-events", 3)
    results = factory.add("a", absent=["Replace"])
    results["2"] = factory.result("a", "2", absent=["Replace", "LiftOff"])
    found, aurocs = values(factory.gathered()), []
    for column, event in enumerate(factory.track.outputs):
        if event != "Replace":
            data = pooled(results, "test", column)
            aurocs.append(roc_auc_score(*data))
            assert found["all", "test", f"auroc:{event}"] == close(aurocs[-1])
            precision = found["all", "test", f"average_precision:{event}"]
            assert precision == close(average_precision_score(*data))
    assert found["all", "test", "auroc"] == close(fmean(aurocs))
    own = fmean(result.headline["auroc"] for result in results.values())
    assert found["all", "test", "auroc_subject_mean"] == close(own) != fmean(aurocs)
    assert not [key for key in found if "Replace" in key[2]]
    assert ("2", "test", "auroc:LiftOff") not in found


def test_event_session_pairs_are_pooled_pair_by_pair(tmp_path):
    pairs = Factory(tmp_path, "demo-sessions").track.split
    factory = Factory(tmp_path, "demo-events", 2, split=pairs, outputs={"x": "x"})
    results = factory.add("a")
    expected = fmean(roc_auc_score(*pooled(results, pair, 0)) for pair in ("1>2", "1>3", "2>3"))
    assert values(factory.gathered())["all", "test", "auroc"] == close(expected)


def test_the_held_out_score_has_statistics_of_its_own_and_trials_are_counted_once(tmp_path):
    factory = Factory(tmp_path, "demo-sessions", 2)
    results = factory.add("a", 0.4)
    found = values(factory.gathered())
    assert [found[subject, "test", "trials"] for subject in ("1", "all")] == [144, 288]
    null = results["1"].array("1>2", "null_held_out")
    assert found["1", "1>2", "chance_level_held_out"] == close(np.sort(null)[949])
    accuracy = found["1", "1>2", "accuracy_held_out"]
    assert accuracy < found["1", "1>2", "accuracy"]
    bits = found["1", "1>2", "bits_per_trial_held_out"]
    assert bits == pytest.approx(bits_per_trial(accuracy, 2), abs=1e-5)
