import mne
import numpy as np
import pytest

from bci_bench.data.sources import open_source
from bci_bench.errors import InputError
from tests.support import FILES, load_subject, make_raw, make_track, save_raw


@pytest.fixture
def load(tmp_path):
    def load(*raws, extra="", **parts):
        for session, raw in enumerate(raws, start=1):
            save_raw(raw, tmp_path, session=session)
        return load_subject(make_track(tmp_path, data=f"{FILES}\n{extra}", **parts))

    return load


def test_cues_land_on_their_samples_in_microvolts_even_after_a_crop(load):
    raw = make_raw(labels=np.array([1, 0, 0, 1])).crop(tmin=1.5)
    [run] = load(raw).recordings
    assert (run.cues.tolist(), run.labels.tolist()) == ([150, 850, 1550, 2250], [1, 0, 0, 1])
    np.testing.assert_allclose(run.signal, raw.get_data() * 1e6, rtol=1e-6)


def test_a_stim_channel_gives_the_labels_and_is_withheld(load):
    raw = make_raw(channels=("C3", "EOG-left", "C4", "STI 014", "ECG")).set_annotations(None)
    raw.set_channel_types({"STI 014": "stim"}, verbose=False)
    raw[3, :] = 0
    raw[3, 300], raw[3, 1000] = 770, 769
    subject = load(raw, outputs="left = 769\nright = 770")
    assert (subject.ch_names, subject.ch_types) == (("C3", "C4", "EOG-left"), ("eeg", "eeg", "eog"))
    assert subject.recordings[0].labels.tolist() == [1, 0]


def test_a_gap_holds_the_last_value_and_a_flat_channel_is_named(load):
    raw = make_raw()
    raw[0, 500:600], raw[2, :10], raw[1, :] = np.nan, np.inf, 0
    subject = load(raw)
    signal = subject.recordings[0].signal
    assert (signal[0, 500:600] == signal[0, 499]).all() and (signal[2, :10] == 0).all()
    assert "1.10 s of signal is missing" in subject.notes[0]
    assert "flat" in subject.notes[1] and "Cz" in subject.notes[1]


def test_channels_in_another_order_and_case_are_matched_by_name(load):
    raw = make_raw(1)
    other = raw.copy().reorder_channels(["C4", "C3", "Cz"]).rename_channels({"Cz": "CZ"})
    _, second = load(make_raw(), other).recordings
    np.testing.assert_allclose(second.signal, raw.get_data() * 1e6, rtol=1e-6)


def test_a_trial_that_runs_off_the_end_is_left_out_with_a_note(load):
    subject = load(make_raw(n_trials=4).crop(tmax=26))
    assert len(subject.recordings[0].cues) == 3
    assert "1 trial(s) left out" in subject.notes[0]


def test_marks_and_joins(load):
    raw = make_raw(n_trials=4)
    raw.annotations.append([7.5, 18.0], [0, 0.5], ["1023", "BAD_blink"])
    first, second = load(mne.concatenate_raws([raw, make_raw(1, n_trials=2)])).recordings
    assert first.artifacts.tolist() == [False, True, True, False]
    assert (first.n_samples, second.cues.tolist()) == (3000, [300, 1000])


def test_events_are_true_within_their_window(load):
    raw = make_raw(labels=np.array([1, 0]))
    targets = load(raw, kind="events", window=(0.35, 0.65)).recordings[0].targets
    assert np.flatnonzero(targets[:, 1]).tolist() == list(range(335, 365))
    assert np.flatnonzero(targets[:, 0]).tolist() == list(range(1035, 1065))


def test_epochs_become_one_run_a_trial(tmp_path):
    raw = make_raw(labels=np.array([1, 0, 1]))
    epochs = mne.Epochs(raw, tmin=-1, tmax=4, baseline=None, verbose=False)
    epochs.save(tmp_path / "s007-epo.fif", verbose=False)
    track = make_track(tmp_path, data='source = "files"\npattern = "s{subject}-epo.fif"')
    runs = load_subject(track, "7").recordings
    assert [(run.cues[0], run.labels[0]) for run in runs] == [(100, 1), (100, 0), (100, 1)]
    np.testing.assert_allclose(runs[1].signal, raw.get_data()[:, 900:1401] * 1e6, rtol=1e-6)


def load_epochs(folder, raw, tmin, tmax, **parts):
    codes = {"left": 1, "right": 2}
    events, _ = mne.events_from_annotations(raw, codes, verbose=False)
    epochs = mne.Epochs(raw, events, codes, tmin, tmax, reject_by_annotation=False, preload=True)
    epochs.save(folder / "a-epo.fif", overwrite=True, verbose=False)
    return load_subject(make_track(folder, data='source = "files"\npattern = "a-epo.fif"', **parts))


def test_overlapping_epochs_are_cut_back_until_they_share_no_sample(tmp_path):
    raw = make_raw(n_trials=4)
    first, second, _ = load_epochs(tmp_path, raw, -2.9, 8).recordings
    assert (first.n_samples, first.cues[0], second.n_samples, second.cues[0]) == (
        700,
        290,
        700,
        290,
    )
    first, second, _ = load_epochs(tmp_path, raw, -2.9, 8, window=(-1, 5)).recordings
    assert (first.n_samples, second.cues[0]) == (790, 200)
    expected = raw.get_data()[:, 800:1500] * 1e6
    np.testing.assert_allclose(np.diff(second.signal), np.diff(expected), atol=1e-3)
    with pytest.raises(InputError, match="scored windows share"):
        load_epochs(tmp_path, raw, -2.9, 8, window=(-1, 7))


def test_epochs_keep_their_marks_and_cannot_make_an_event_track(tmp_path):
    raw = make_raw(n_trials=4).crop(tmin=0.5)
    raw.annotations.append([7.5, 18.0], [0, 0.5], ["1023", "BAD_blink"])
    marks = [run.artifacts[0] for run in load_epochs(tmp_path, raw, -1, 4).recordings]
    assert marks == [False, True, True, False]
    with pytest.raises(InputError, match="continuous recording"):
        load_epochs(tmp_path, raw, -1, 4, kind="events")


def test_undeclared_filtering_and_a_mistyped_channel_are_noted(load):
    raw = make_raw().filter(8, 30, verbose=False)
    filtered, mistyped = load(raw, extra='exclude = ["Czz"]').notes
    assert "prefiltered = true" in filtered and "Did you mean 'Cz'" in mistyped
    assert not load(raw, extra="prefiltered = true").notes


def test_a_recordings_other_files_are_found(tmp_path):
    (tmp_path / "a.vhdr").write_text("[Common Infos]\nDataFile=old.eeg\nMarkerFile=old.vmrk\n")
    for name in ("old.eeg", "old.vmrk", "b_raw.fif", "b_raw-1.fif", "c.set", "c.fdt"):
        (tmp_path / name).touch()
    for pattern, n_files in {"a.vhdr": 3, "b_raw.fif": 2, "c.set": 2}.items():
        track = make_track(tmp_path, name="a", data=f'source = "files"\npattern = "{pattern}"')
        assert len(open_source(track, tmp_path).files("1")) == n_files


def scaled(factor):
    return make_raw().apply_function(lambda signal: signal * factor)


def test_a_stated_unit_is_applied(load):
    subject = load(scaled(1e6), extra='unit = "µV"')
    assert subject.recordings[0].signal.std() == pytest.approx(10, rel=0.1)


@pytest.mark.parametrize(
    ("raws", "parts", "words"),
    [
        (lambda: [scaled(1e6)], {}, 'Set unit = "uV"'),
        (lambda: [make_raw()], {"extra": 'unit = "uV"'}, 'Set unit = "V"'),
        (lambda: [scaled(0)], {}, "has no signal"),
        (lambda: [make_raw(), make_raw(sfreq=128)], {}, "128 Hz"),
        (lambda: [make_raw(), make_raw(channels=("C3", "Pz", "C4"))], {}, "cz, pz"),
        (lambda: [make_raw()], {"outputs": 'left = "left"\nright = "rigth"'}, "mean 'right'"),
        (lambda: [make_raw(n_trials=2)], {"window": (-30, 4)}, "Shorten the window"),
        (lambda: [make_raw()], {"extra": "sessions = [3]"}, "only session 1"),
    ],
)
def test_what_cannot_be_right_is_refused_with_the_cause(load, raws, parts, words):
    with pytest.raises(InputError) as refusal:
        load(*raws(), **parts)
    assert words in str(refusal.value)


def test_the_real_graz_sample_needs_its_unit(real_data, tmp_path):
    data = f'source = "files"\npattern = "{(real_data / "graz-sample" / "sample.gdf").as_posix()}"'
    outputs = "left = 769\nright = 770"
    with pytest.raises(InputError, match='Set unit = "uV"'):
        load_subject(make_track(tmp_path, data=data, outputs=outputs))
    [run] = load_subject(
        make_track(tmp_path, data=f'{data}\nunit = "uV"', outputs=outputs)
    ).recordings
    assert np.bincount(run.labels).tolist() == [20, 20]


def test_a_holdout_leaves_its_other_sessions_unread(load, tmp_path):
    (tmp_path / "sub-1_ses-3_raw.fif").write_bytes(b"private")
    subject = load(make_raw(), make_raw(1), extra="sessions = [1, 2, 3]")
    assert [run.session for run in subject.recordings] == ["1", "2"]
    assert len(open_source(make_track(tmp_path, data=FILES), tmp_path).files("1")) == 2
