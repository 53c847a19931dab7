"""Which records of an earlier release each correction bears on, and what becomes of them."""

from pathlib import Path

import numpy as np
import pytest
from sklearn.metrics import balanced_accuracy_score

from bci_bench.board.ranking import make_board
from bci_bench.files import hash_file
from bci_bench.referee.verdict import Verdict
from bci_bench.report.notices import board_warnings
from bci_bench.results.corrections import CORRECTIONS, corrections_of
from bci_bench.results.standing import State
from tests.report.factory import Factory
from tests.support import FILES, make_raw, save_raw, track_text

PIPELINE = "pipeline:\n  - from: sklearn.svm\n    name: SVC\n    parameters:\n      C: 1.0\n"
STRATIFIED = {"[split] fold_type": "stratified"}


def made_by_release(record):
    record["provenance"]["correction"] = 1


def yml(source):
    return {"info": {"path": "p.yml", "source": source}}


def ranks(*values):
    return {"block": "models", "arrays": {"test/trial_ranks": values}}


def scores(*values):
    return {"block": "events/logistic", "arrays": {"test/scores_0": values}}


@pytest.mark.parametrize(
    ("number", "borne_on", "spared"),
    [
        (2, {"track": "demo-events"}, {}),
        (3, {"rules": STRATIFIED}, {"rules": {"[split] folds": 3}}),
        (4, ranks(0, 1, 1), ranks(0, 1, 2)),
        (4, scores(0.2, 1.0, 1.0), scores(0.2, 0.2, 1.0)),
        (4, ranks(0, 1, 1), ranks(0, 1, 1) | {"block": "lda"}),
        (5, {"block": "filters", "status": "chunk_dependent"}, {"block": "filters"}),
        (5, {"block": "filters", "status": "chunk_dependent"}, {"status": "chunk_dependent"}),
        (6, yml(PIPELINE.replace("      C", "    C")), yml(PIPELINE)),
        (6, yml(PIPELINE + "band:\n"), yml(PIPELINE + "band: [8, 13]\n")),
        (6, yml(PIPELINE.replace("1.0", "1e-3")), yml(PIPELINE.replace("1.0", "1.0e-3"))),
    ],
)
def test_a_correction_bears_on_some_records_and_spares_others(tmp_path, number, borne_on, spared):
    def record(track="demo-cued", rules=None, block="", status="", arrays=None, info=None):
        verdict = Verdict(status=status) if status else None
        result = Factory(tmp_path, track, 1).result("a", "1", verdict=verdict, info=info)
        made = result.provenance
        made.correction, made.rules, made.code = 1, rules or {}, {f"blocks/{block}.py": "ab"}
        if arrays:
            np.savez(result.arrays_path, **arrays)
        return result

    assert corrections_of(record(**spared)) == []
    result = record(**borne_on)
    assert corrections_of(result) == [CORRECTIONS[number]]
    result.provenance.correction = number
    assert corrections_of(result) == []


def test_a_correction_of_scores_needs_no_fit(keeper, project):
    project.write("small.toml", track_text(data=FILES, kind="events"))
    keeper.run("lateral")
    name = "false_detections_per_minute"
    true = keeper.row().results["1"].headline[name]
    keeper.edit(lambda record: record["splits"][0]["metrics"].update({name: true + 99}))
    assert keeper.row().state == State.OUT_OF_DATE
    keeper.edit(made_by_release)
    assert keeper.run("lateral") == [] and keeper.row().results["1"].headline[name] == true
    keeper.edit(lambda record: record["splits"][0]["metrics"].update(auroc=0.999))
    assert keeper.row().state == State.OUT_OF_DATE


def test_a_correction_that_shows_in_scores_spares_a_record_that_still_gives_them(keeper, project):
    split = 'scheme = "within-session"\nfolds = 2\nfold_type = "stratified"'
    project.write("small.toml", track_text(data=FILES, split=split))
    keeper.run("lateral")
    keeper.edit(made_by_release)
    assert keeper.row().state == State.CURRENT
    keeper.edit(lambda record: record["splits"][0]["metrics"].update(kappa=0.999))
    assert keeper.row().reason(State.OUT_OF_DATE) == CORRECTIONS[3].reason


def test_a_metric_that_is_filled_in_is_sampled_unless_its_times_were_proved(keeper, project):
    def board_by(metric):
        project.write("small.toml", track_text(data=FILES).replace('"kappa"', f'"{metric}"'))
        assert keeper.run("lateral") == []
        board = make_board(keeper.gathered().board())
        return board.ranked[0], [w for w in board_warnings(board) if "filled in" in w]

    labels = np.random.default_rng(0).permutation(np.arange(40) % 4 == 0).astype(int)
    # Uneven classes and no signal of them, so that each metric peaks at a time of its own.
    raw = make_raw(4, labels=np.arange(40) % 2)
    raw.set_annotations(make_raw(3, labels=labels).annotations)
    save_raw(raw, project.folder, 1, 2)
    keeper.run("lateral")
    proved, warnings = board_by("balanced_accuracy")
    assert proved.marks[0] == "proved" and not warnings

    def as_before_the_metric(record):
        record["arrays_sha256"] = hash_file(path)
        metrics = record["splits"][0]["metrics"]
        for name in [name for name in metrics if name.startswith(("balanced", "mcc"))]:
            del metrics[name]

    path = Path("results/small/stored/lateral/1.npz")
    with np.load(path) as kept:
        arrays = {name: kept[name] for name in kept if "proved_" not in name}
    np.savez(path, **arrays)
    keeper.edit(as_before_the_metric)
    filled, warnings = board_by("balanced_accuracy")
    assert filled.marks[0] == "sampled" and warnings
    best = max(
        balanced_accuracy_score(labels, at) for at in np.unique(arrays["test/guesses"].T, axis=0)
    )
    assert filled.headline["balanced_accuracy"] == pytest.approx(best)
    assert (
        filled.headline["balanced_accuracy_held_out"]
        == proved.headline["balanced_accuracy_held_out"]
    )
    assert board_by("kappa")[0].marks[0] == "proved"
