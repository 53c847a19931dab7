"""The tracks of MOABB's benchmarks, held against MOABB itself."""

import csv
from dataclasses import replace

import mne
import numpy as np
import pytest
from sklearn.model_selection import StratifiedKFold

from bci_bench.blocks.moabb_pipeline import build_from_yaml
from bci_bench.data.moabb.session import moabb_session
from bci_bench.data.moabb.supply import Supply
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.files import shipped
from bci_bench.sandbox.submission import read_submission
from bci_bench.tracks.benchmark import DIFFERENCES, benchmark_entries
from bci_bench.tracks.catalog import BUILT_IN, benchmark_tracks, load_track
from bci_bench.tracks.published import parse_published, published_rows
from tests.referee.local import audit_here
from tests.support import load_subject

GRID = """
name: A grid
paradigms: [LeftRightImagery]
pipeline:
  - {from: moabb.pipelines.features, name: LogVariance}
  - {from: sklearn.svm, name: SVC}
param_grid:
  svc__C: [0.1, 30]
  svc__kernel: [linear, rbf]
"""


def test_each_published_row_is_on_one_track_with_its_metric():
    left = []
    for name in {entry.table.file for entry in benchmark_entries().values()}:
        with (BUILT_IN / name).open(encoding="utf-8") as file:
            left += [row for row in csv.DictReader(file) if row["set"] != "Cho2017"]
    for track in map(load_track, benchmark_tracks()):
        classes = ", ".join(track.outputs).replace("_", " ") if len(track.outputs) == 2 else "all"
        classes = classes if track.paradigm_name == "imagery" else track.paradigm_name
        own = [r for r in left if (r["set"], r["classes"]) == (track.data.dataset, classes)]
        assert [row.mean for row in published_rows(track)] == [float(r["mean"]) for r in own]
        assert {row["metric"] for row in own} == {track.score.metric}
        left = [row for row in left if row not in own]
    assert not left
    with pytest.raises(InputError, match="Cho2017 cannot be used"):
        load_track("moabb-cho2017-left-right")


def test_each_shipped_pipeline_names_a_published_row():
    tracks = map(load_track, ["physionet-mi-auroc", "moabb-alexmi-all", "moabb-bnci2015-003-p300"])
    published = {row.name for track in tracks for row in published_rows(track)}
    paths = shipped("submissions").glob("moabb*.yml")
    named = {row for path in paths for row in read_submission(path).reproduced_rows("any")}
    assert len(named & published) == len(named) == 5


def test_a_choice_of_rows_that_keeps_none_is_refused():
    content = b"Set,contributor,method,standing,mean\na,A,m,entry,0.5\nB\tb,B,m,entry,0.6\n"
    assert [row.mean for row in parse_published(content, "p", (), {"SET": "b b"})] == [0.6]
    with pytest.raises(InputError, match="no row with set = 'c'"):
        parse_published(content, "p", (), {"set": "c"})


def test_epochs_and_classes_are_moabbs(tmp_path):
    with moabb_session(Supply(tmp_path)) as session:
        for name in benchmark_tracks():
            track = load_track(name)
            dataset = getattr(session.datasets, track.data.dataset)()
            assert set(track.annotations) <= set(dataset.event_id)
            if benchmark_entries()[name].table_name in ("all", "p300", "ssvep"):
                assert set(track.annotations) == set(dataset.event_id)
            assert list(track.data.subjects) == list(dataset.subject_list)
            first, last = dataset.interval
            # MOABB annotates at `first`. The published figures predate its present BNCI2015_004.
            start = -track.data.cue_offset
            if track.data.dataset == "BNCI2015_004":
                start, first, last = 0, 3, 10
            sfreq = track.data.known.sfreq
            window = track.score.offsets(sfreq)
            n_samples = round(last * sfreq) - round(first * sfreq) + 1
            assert (window[0], len(window)) == (start * sfreq, n_samples), name
            assert track.score.decision_index(sfreq) == len(window) - 1


@pytest.mark.parametrize("table", ["left-right", "right-feet", "all"])
def test_physionets_folds_are_said_to_be_moabbs_only_where_they_are(real_data, table):
    track = load_track(f"moabb-physionetmi-{table}")
    subject = load_subject(track, "1", real_data / "mne_data")
    runs = sorted(subject.recordings, key=lambda run: int(run.run))  # MOABB's order
    trials = [(run.run, cue) for run in runs for cue in run.cues]
    labels = np.concatenate([run.labels for run in runs])
    dealt = StratifiedKFold(5, shuffle=True, random_state=42).split(labels, labels)
    theirs = [{trials[index] for index in tested} for _, tested in dealt]
    [split] = make_splits(track, subject)
    ours = [
        {(run.run, run.offset + cue) for run in fold.test for cue in run.cues}
        for fold in split.folds
    ]
    assert (ours == theirs) == (track.differences["folds"] == DIFFERENCES["folds"])


def filtered_both_ways(subject, band):
    def filtered(run):
        signal = run.signal.astype(float)
        signal = mne.filter.filter_data(signal, subject.sfreq, *band, method="iir", verbose=False)
        return replace(run, signal=signal.astype(np.float32))

    return replace(subject, recordings=tuple(map(filtered, subject.recordings)))


def our_auroc(track, subject, text):
    outcome, _ = audit_here(track, subject, lambda task: build_from_yaml(task, text, band=None))
    assert outcome.verdict.status == "ok"
    return outcome.scored[0].metrics["auroc"]


def test_with_the_same_filtered_signal_we_score_as_moabb_does(real_data, tmp_path):
    """Real MOABB reads the files, builds the pipelines, deals the folds and scores them."""
    data, track = real_data / "mne_data", load_track("moabb-physionetmi-left-right")
    texts = {"csp": (shipped("submissions") / "moabb_csp.yml").read_text("utf-8"), "grid": GRID}
    with moabb_session(Supply(data)) as session:
        from moabb.evaluations import WithinSessionEvaluation
        from moabb.paradigms import LeftRightImagery
        from moabb.pipelines.utils import parse_pipelines_from_directory

        files = {}
        for name, text in texts.items():
            (path := tmp_path / f"{name}.yml").write_text(text, encoding="utf-8")
            [files[name]] = parse_pipelines_from_directory(str(path))
        dataset = session.datasets.PhysionetMI()
        dataset.subject_list, dataset.feet_runs = [2], []
        evaluation = WithinSessionEvaluation(
            LeftRightImagery(), datasets=[dataset], random_state=42, hdf5_path=str(tmp_path)
        )
        theirs = evaluation.process(
            {name: file["pipeline"] for name, file in files.items()},
            param_grid={"grid": files["grid"]["param_grid"]},
        ).set_index("pipeline")["score"]
    subject = filtered_both_ways(load_subject(track, "2", data), (8, 32))
    for name, text in texts.items():
        assert our_auroc(track, subject, text) == pytest.approx(theirs[name], abs=1e-6)


def test_with_the_same_filtered_signal_we_get_a_published_value(real_data):
    track = load_track("physionet-mi-auroc")
    subject = filtered_both_ways(load_subject(track, "2", real_data / "mne_data"), (7, 35))
    text = (shipped("submissions") / "moabb2017_csp.yml").read_text("utf-8")
    [row] = [row for row in published_rows(track) if row.name in text]
    assert our_auroc(track, subject, text) == pytest.approx(row.subjects["2"], abs=1e-4)
