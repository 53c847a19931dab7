import json
from contextlib import suppress

import mne
import mne_bids
import numpy as np
import pytest
from hypothesis import given

from bci_bench.data.readers.bids import with_sidecars
from bci_bench.data.readers.opening import open_recording
from bci_bench.data.sources import open_source
from bci_bench.errors import InputError
from tests.conftest import CHECKOUT
from tests.data.readers.test_tables import mutations
from tests.lab_files import CODES, assert_holds, read, refusal, session, write_edf, write_fif
from tests.support import evaluator_for, judge, load_subject, make_track

DAYS = {"b": session(1), "a": session(2)}
PATTERN = "sub-{subject}/ses-{session}/eeg/sub-{subject}_ses-{session}_task-mi_eeg.edf"


@pytest.fixture
def root(tmp_path):
    """The cues stand in the sidecars alone, and all sessions inherit the channels' types."""
    for month, (name, s) in enumerate(DAYS.items(), start=1):
        path = tmp_path / PATTERN.format(subject="01", session=name)
        path.parent.mkdir(parents=True)
        write_edf(path, s.plus("P3").plus("Fp1"), [])
        rows = [f"{time}\tn/a\t{cue}\t{1 + (cue == 'right')}\n" for time, cue in s.marks()]
        events = path.with_name(path.name.replace("eeg.edf", "events.tsv"))
        events.write_text("".join(["onset\tduration\ttrial_type\tvalue\n", *rows]))
        scans = f"filename\tacq_time\neeg/{path.name}\t2020-0{month}-01T10:00:00Z\n"
        (path.parent.parent / f"sub-01_ses-{name}_scans.tsv").write_text(scans)
    channels = ["name type status", "C3 EEG good", "Cz EEG n/a", "C4 EEG good", "P3 EMG good"]
    text = "\n".join([*channels, "Fp1 EEG bad"]).replace(" ", "\t")
    (tmp_path / "task-mi_channels.tsv").write_text(text)
    (tmp_path / "task-rest_eeg.json").write_text('{"SoftwareFilters": {"other task": {}}}')
    return tmp_path


@pytest.mark.parametrize("outputs", [None, CODES])
def test_sidecars_give_cues_types_and_dates_and_are_among_the_files(root, outputs):
    track = make_track(root, data=f'source = "files"\npattern = "{PATTERN}"', outputs=outputs)
    subject = load_subject(track)
    assert_holds(subject, *DAYS.values())
    assert subject.channels_left_out == {"P3": "EMG, by its type", "Fp1": "marked bad in the file"}
    assert subject.marks == ()
    assert set(open_source(track, root).files("1")) == {*root.rglob("*.tsv"), *root.rglob("*.edf")}
    (root / "task-mi_eeg.json").write_text(json.dumps({"SoftwareFilters": {"FIR": {}}}))
    assert load_subject(track).marks == ("may be prefiltered",)


def test_sidecars_that_do_not_fit_their_recording_are_not_passed_over(tmp_path):
    path, events = write_edf(tmp_path / "x_eeg.edf", session()), tmp_path / "x_events.tsv"
    events.write_text("onset\ttrial_type\n3\tright\n10\tleft\n")
    assert "other cues in annotations than in x_events.tsv" in read(path).notes[0]
    events.write_text("onset\ttrial_type\n3 s\tright\n")
    assert "line 2: onset is '3 s'" in refusal(path)
    events.unlink()
    (tmp_path / "x_channels.tsv").write_text("name\ttype\nC3\tEEG\nArm\tEMG\n")
    assert "Make the names agree" in refusal(path)


@pytest.fixture(scope="module")
def opened(tmp_path_factory):
    path = write_edf(tmp_path_factory.mktemp("bids") / "x_eeg.edf", session(n_trials=1))
    return path, open_recording(path)


@given(
    mutations("onset\tduration\ttrial_type\n1.5\tn/a\tleft\n"),
    mutations("name\ttype\tlow_cutoff\nC3\tEEG\t1\nCz\tEOG\tn/a\nC4\tEEG\t0\n"),
)
def test_any_sidecar_is_read_or_refused_with_a_message(opened, events, channels):
    path, contents = opened
    for name, content in {"x_events.tsv": events, "x_channels.tsv": channels}.items():
        (sidecar := path.with_name(name)).write_bytes(content)
        with suppress(InputError):
            assert len(with_sidecars(contents, path).channels) == 3
        sidecar.unlink()


def test_a_real_run_scores_the_same_in_every_format(real_data, tmp_path):
    source = real_data / "mne_data/MNE-eegbci-data/files/eegmmidb/1.0.0/S001/S001R04.edf"
    with mne.use_log_level("error"):
        raw = mne.io.read_raw(source, preload=True)
        mne.datasets.eegbci.standardize(raw)
        paths = [write_fif(tmp_path / "a_raw.fif", raw)]
        for name in ("a.edf", "a.vhdr", "a.set"):
            raw.export(tmp_path / name)
            paths.append(tmp_path / name)
        place = mne_bids.BIDSPath("1", task="mi", root=tmp_path / "bids")
        paths.append(mne_bids.write_raw_bids(raw, place, format="EDF", allow_preload=True).fpath)
    parts = {"outputs": 'left = "T1"\nright = "T2"', "split": 'scheme = "k-fold"\nfolds = 2'}
    track, scores = make_track(tmp_path, **parts), []
    with evaluator_for(CHECKOUT / "submissions" / "bandpower_lda.py", track) as evaluator:
        for path in paths:
            subject = read(path, **parts)
            assert (subject.notes, subject.marks, len(subject.ch_names)) == ((), (), 64), path
            [run] = subject.recordings
            np.testing.assert_allclose(run.signal, raw.get_data() * 1e6, atol=0.02)
            [scored] = judge(evaluator, subject).scored
            scores.append((scored.metrics["kappa"], scored.metrics["trials"]))
    assert scores == [scores[0]] * 5 and scores[0][1] == 15
