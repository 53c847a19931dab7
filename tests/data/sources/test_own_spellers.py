"""Spellers and SSVEP from a lab's own files, and from the simulator."""

import mne
import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

from bci_bench.data.prepared import load_subject as load_prepared
from bci_bench.data.prepared import save_subject
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track
from tests.file_formats import raw_of
from tests.moabb_hosts import trigger
from tests.support import load_subject

SFREQ, EEG = 125, ("Fz", "Cz", "Pz")
TRACK = """
title = "Ours"
kind = "cued"
[data]
source = "files"
pattern = "s{{subject}}_raw.fif"
{data}
[outputs]
{outputs}
[speller]
matrix = ["ABC", "DEF"]
{speller}
[split]
scheme = "k-fold"
folds = 2
[score]
metric = "auroc"
window = [0.0, 0.6]
at = 0.6
"""
NAMED = 'other = "other"\ntarget = "target"'
LINES = "columns = [1, 2, 3]\nrows = [4, 5]\npause = 2"
# Four letters of three repetitions, 80 ms apart, which spell FACE.
FLASHES = np.concatenate([np.random.default_rng(n).permutation(5) for n in range(12)])
LETTERS = np.arange(60) // 15
CUES = 200 + 10 * np.arange(60) + 250 * LETTERS
LABELS = (np.array([(2, 4), (0, 3), (2, 3), (1, 4)])[LETTERS] == FLASHES[:, None]).sum(axis=1)
CLASSES = [(cue, ("other", "target")[label]) for cue, label in zip(CUES, LABELS, strict=True)]
CODES = list(zip(CUES, FLASHES + 1, strict=True))


def read(folder, marks=(), lines=None, data="", outputs=NAMED, speller=LINES):
    """`lines` are further channels, stored like EEG, with each one's marks."""
    signal = 10 * np.random.default_rng(0).standard_normal((3, CUES[-1] + 200))
    rows = [1e6 * trigger(signal.shape[1], each, 4) for each in (lines or {}).values()]
    raw = raw_of(np.vstack([signal, *rows]), [*EEG, *(lines or {})], SFREQ, marks)
    raw.save(folder / "s1_raw.fif", verbose=False)
    (folder / "t.toml").write_text(TRACK.format(data=data, outputs=outputs, speller=speller))
    return load_subject(load_track(str(folder / "t.toml")))


LAYOUTS = {
    "two markers": {"marks": CLASSES + [(cue + 1, code) for cue, code in CODES]},
    "one marker": {
        "marks": list(zip(CUES, FLASHES + 1 + 100 * LABELS, strict=True)),
        "outputs": "other = [1, 2, 3, 4, 5]\ntarget = [101, 102, 103, 104, 105]",
        "speller": "columns = [[1, 101], [2, 102], [3, 103]]\n"
        "rows = [[4, 104], [5, 105]]\npause = 2",
    },
    "a channel that is named": {
        "marks": CLASSES,
        "lines": {"Oz": CODES},
        "data": 'eeg = ["Fz", "Cz", "Pz", "Oz"]',
        "speller": f'{LINES}\nstim = "oz"',
    },
    "two channels that are not": {
        "lines": {"what": CODES, "kind": list(zip(CUES, LABELS + 1, strict=True))},
        "outputs": "other = 1\ntarget = 2",
    },
    "targets alone are marked": {
        "lines": {"what": CODES, "kind": list(zip(CUES, LABELS, strict=True))},
        "outputs": "other = 0\ntarget = 1",
    },
    "counted repetitions": {
        "marks": CLASSES + CODES,
        "speller": LINES.replace("pause = 2", "pause = 0\nrepetitions = 3"),
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_flashes_and_letters_are_read_and_saved_and_never_played(tmp_path, layout):
    subject = read(tmp_path, **LAYOUTS[layout])
    [run] = load_prepared(save_subject(subject, tmp_path / "kept"), tmp_path / "kept").recordings
    read_back = run.cues, run.labels, run.flashes, run.letters
    np.testing.assert_array_equal(read_back, [CUES, LABELS, FLASHES, LETTERS])
    assert (subject.ch_names, subject.marks) == (EEG, ())


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"outputs": 'target = "target"\nother = "other"'}, "targets second"),
        ({"speller": "columns = [1, 2, 4]\nrows = [3, 5]\npause = 2"}, "not the flashes of one"),
        ({"speller": LINES.replace("pause = 2", "pause = 20")}, "not the flashes of one"),
        ({"speller": LINES.replace("5]", "6]")}, "what flashed at 12 of its 60 cues"),
        ({"marks": CLASSES}, "what flashed at all"),
        ({"marks": [*CLASSES, *CODES, (CUES[0], FLASHES[1] + 1)]}, "two flashes at 1.60 s"),
    ],
)
def test_a_speller_that_does_not_fit_its_files_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, **{"marks": CLASSES + CODES} | keys)


def test_a_letter_that_breaks_off_and_a_gap_renumber_nothing(tmp_path):
    marks = [*CLASSES[:46], *CODES[:46], (CUES[15] - 100, "EDGE boundary")]
    subject = read(tmp_path, marks)
    assert [run.letters.tolist() for run in subject.recordings] == [[0] * 15, [1] * 15 + [2] * 15]
    assert subject.recordings[1].flashes.tolist() == FLASHES[15:45].tolist()
    assert list(subject.trials_left_out["1"].values()) == [1]


def test_an_ssvep_track_reads_rates_as_codes(tmp_path):
    raw = raw_of(10 * np.random.default_rng(0).standard_normal((3, 4000)), EEG, SFREQ)
    raw.set_annotations(mne.Annotations(2 + 4 * np.arange(6), 0, ["8.57", "12", "pause"] * 2))
    raw.save(tmp_path / "s1_raw.fif", verbose=False)
    outputs = 'rest = "pause"\nup = 8.57\ndown = 12\n[frequencies]\ndown = 12\nup = 8.57'
    text = TRACK.format(data="", outputs=outputs, speller="").replace("auroc", "accuracy")
    (tmp_path / "t.toml").write_text(text.replace('[speller]\nmatrix = ["ABC", "DEF"]', ""))
    subject = load_subject(track := load_track(str(tmp_path / "t.toml")))
    rates = subject.task(track).frequencies
    assert [rates[label] for label in subject.recordings[0].labels] == [8.57, 12, None] * 2


def test_the_simulated_targets_have_a_p300():
    subject = load_subject(load_track("demo-p300"))
    run, pz = subject.recordings[0], subject.ch_names.index("Pz")
    epochs = run.signal[pz, run.cues[:, None] + np.arange(-10, 55)]
    assert (
        roc_auc_score(run.labels, epochs[:, 45:].mean(axis=1) - epochs[:, :10].mean(axis=1)) > 0.6
    )


def test_the_simulated_flicker_has_its_outputs_rate_and_rest_has_none():
    track = load_track("demo-ssvep")
    subject = load_subject(track)
    run, lags = subject.recordings[0], np.arange(128, 512)
    waves = np.exp(2j * np.pi * np.outer(lags / subject.sfreq, track.output_frequencies[:3]))
    sizes = abs(run.signal[0, run.cues[:, None] + lags] @ waves)
    means = np.array([sizes[run.labels == label].mean(axis=0) for label in range(4)])
    assert (means > 2 * means[3]).tolist() == np.eye(4, 3, dtype=bool).tolist()


def test_a_bci2000_speller_is_read_from_its_two_states(tmp_path):
    header = (
        "BCI2000V= 1.1 HeaderLen= 000000 SourceCh= 3 StatevectorLen= 2 DataFormat= float32\r\n"
        "[ State Vector Definition ]\r\nStimulusCode 8 0 0 0\r\nStimulusType 1 0 1 0\r\n"
        f"[ Parameter Definition ]\r\nSource int SamplingRate= {SFREQ} 0 0 0\r\n"
        "Source list SourceChGain= 3 1muV 1muV 1muV 0 0 0\r\n\r\n"
    )
    frames = np.zeros(CUES[-1] + 200, [("eeg", "<f4", 3), ("code", "u1"), ("type", "u1")])
    frames["eeg"] = 10 * np.random.default_rng(0).standard_normal((len(frames), 3))
    frames["code"][CUES[:, None] + np.arange(4)] = FLASHES[:, None] + 1
    frames["type"][CUES[:, None] + np.arange(4)] = LABELS[:, None]
    header = header.replace("000000", f"{len(header):06d}")
    (tmp_path / "s1.dat").write_bytes(header.encode() + frames.tobytes())
    keys = {"data": 'stim = "StimulusType"', "outputs": "other = 0\ntarget = 1", "speller": LINES}
    (tmp_path / "t.toml").write_text(TRACK.format(**keys).replace("_raw.fif", ".dat"))
    [run] = load_subject(load_track(str(tmp_path / "t.toml"))).recordings
    np.testing.assert_array_equal([run.cues, run.labels, run.flashes], [CUES, LABELS, FLASHES])
