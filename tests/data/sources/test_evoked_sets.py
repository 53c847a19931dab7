"""MOABB's P300 and SSVEP sets, and set IIb: on real files where there are any, else stand-ins."""

import shutil

import numpy as np
import pytest
from scipy.io import loadmat

from bci_bench.data.marks import MAYBE_PREFILTERED, PREFILTERED, SOME_RUNS
from bci_bench.data.sources import open_source
from bci_bench.data.sources.base import MissingFiles
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.tracks.catalog import load_track, parse_track
from bci_bench.tracks.published import parse_published, published_rows
from tests import evoked_hosts
from tests.evoked_hosts import HOSTS, PULSE_AT
from tests.file_formats import mat
from tests.moabb_hosts import STEP
from tests.support import load_subject, make_track

MARKS = {
    "BNCI2014_008": MAYBE_PREFILTERED,
    "BNCI2014_009": MAYBE_PREFILTERED,
    "Nakanishi2015": PREFILTERED,
}


def assert_pulses_spell_the_labels(subject, track):
    labels = np.concatenate([run.labels for run in subject.recordings])
    at = round(PULSE_AT * subject.sfreq)
    heights = np.concatenate([run.signal[0, run.cues + at] for run in subject.recordings])
    assert set(labels) == set(range(len(track.outputs)))
    np.testing.assert_allclose(heights, STEP * (labels + 1), atol=0.3 * STEP)


def words_of(subject, speller):
    def letter(run, number):
        targets = run.flashes[(run.letters == number) & (run.labels == 1)]
        [symbol] = np.flatnonzero(speller.lit[targets].all(axis=0))
        return speller.symbols[symbol]

    return ["".join(letter(run, n) for n in np.unique(run.letters)) for run in subject.recordings]


@pytest.mark.parametrize("name", sorted(HOSTS))
def test_the_first_download_gives_a_pulse_at_its_time_after_each_cue(mirror, tmp_path, name):
    mirror.offer(HOSTS[name]())
    track = load_track(name)
    open_source(track, tmp_path).fetch("1", offline=False)
    later, n_requests = open_source(track, tmp_path), len(mirror.requests)
    subject = later.load("1")
    assert_pulses_spell_the_labels(subject, track)
    assert make_splits(track, subject)
    assert subject.marks == ((MARKS[name],) if name in MARKS else ())
    assert not [note for note in subject.notes if "hash" in note or "left out" in note]
    assert len(mirror.requests) == n_requests
    assert later.seems_on_disk("1") or not track.data.known.files


def test_a_folder_that_an_offline_run_left_empty_is_not_taken_for_the_files(mirror, tmp_path):
    mirror.offer(HOSTS["BI2014a"]())
    source = open_source(load_track("BI2014a"), tmp_path)
    with pytest.raises(MissingFiles):
        source.fetch("1", offline=True)
    assert "subject_01.mat" in [path.name for path in source.fetch("1", offline=False)]


def test_single_letters_have_a_track_of_their_own_and_are_refused_on_the_other(mirror, tmp_path):
    singles, lines = load_track("bnci2015-003-singles"), load_track("BNCI2015_003")
    assert sorted(singles.data.subjects + lines.data.subjects) == list(range(1, 11))
    mirror.offer(evoked_hosts.guger(1, np.eye(36, dtype=bool)))
    open_source(singles, tmp_path).fetch("1", offline=False)
    subject = load_subject(singles, "1", tmp_path)
    assert_pulses_spell_the_labels(subject, singles)
    assert words_of(subject, singles.speller) == ["H5", "H5"]
    assert max(abs(run.signal).max() for run in subject.recordings) < 3 * STEP
    with pytest.raises(InputError, match="does not say what flashed"):
        load_subject(lines, "1", tmp_path)


def test_the_real_speller_keeps_every_flash_and_loses_its_ringing(real_data):
    track = load_track("BNCI2015_003")
    subject = load_subject(track, "6", real_data / "mne_data")
    assert [np.bincount(run.labels).tolist() for run in subject.recordings] == [[750, 150]] * 2
    [path] = (real_data / "mne_data").rglob("003-2015/s6.mat")
    rows, run = loadmat(path, simplify_cells=True)["s6"]["test"], subject.recordings[1]
    onsets = np.flatnonzero(np.diff(rows[9]) > 0) + 1
    assert (run.flashes + 1).tolist() == rows[9, onsets].tolist()
    assert run.labels.tolist() == rows[10, onsets].tolist()
    np.testing.assert_allclose(run.signal[:, run.cues], rows[1:9, onsets], atol=1e-3)
    assert np.bincount(run.letters).tolist() == [180] * 5
    assert len(subject.ch_names) == 8
    assert abs(run.signal).max() < 500 < abs(rows[1:9]).max()


@pytest.mark.parametrize(("name", "subject"), [("Kalunga2016", 3), ("MAMEM3", 2)])
def test_real_flicker_has_its_classes_rate_from_time_zero_on(real_data, name, subject):
    track = load_track(name)
    read = load_subject(track, str(subject), real_data / "mne_data")
    rates, rows = read.task(track).frequencies, [read.ch_names.index(n) for n in ("O1", "O2")]
    flickering = [label for label, rate in enumerate(rates) if rate]

    def share_right(start, stop):
        lags = np.arange(round(start * read.sfreq), round(stop * read.sfreq))
        waves = np.exp(2j * np.pi * np.outer(lags / read.sfreq, [rates[k] for k in flickering]))
        trials = [
            (np.diff(run.signal[rows][:, cue + np.r_[lags, lags[-1] + 1]]), label)
            for run in read.recordings
            for cue, label in zip(run.cues, run.labels, strict=True)
            if rates[label]
        ]
        power = np.array([(abs(trial @ waves) ** 2).sum(axis=0) for trial, _ in trials])
        guesses = (power / np.median(power, axis=0)).argmax(axis=1)
        return np.mean(guesses == [label for _, label in trials])

    chance = 1 / len(flickering)
    assert share_right(-1, 0) < chance + 0.15 < share_right(0.5, 1.5)
    assert share_right(1, 5) > 0.6
    assert read.marks == ()


def test_a_track_file_on_a_known_set_has_its_paradigm_and_rates(tmp_path):
    data, outputs = 'source = "moabb"\ndataset = "Kalunga2016"', 'none = "rest"\nfast = "21"'
    track = make_track(tmp_path, data=data, outputs=outputs)
    assert (track.paradigm_name, track.output_frequencies) == ("ssvep", (None, 21))
    data = 'source = "moabb"\ndataset = "Huebner2017"\noptions = { interval = [0, 1] }'
    with pytest.raises(InputError, match="would move the cues"):
        open_source(make_track(tmp_path, data=data), tmp_path).subjects()


@pytest.mark.parametrize(("name", "paradigm"), [("bnci2015-010", "p300"), ("Dong2023", "ssvep")])
def test_a_set_that_nobody_has_read_gets_a_track_file_that_parses(name, paradigm):
    with pytest.raises(InputError) as refusal:
        load_track(name)
    shown = str(refusal.value).partition("\n\n")[2]
    assert parse_track(shown.encode(), "shown").paradigm_name == paradigm


def test_a_published_row_with_a_warning_says_so_and_is_never_ranked():
    rows = published_rows(load_track("moabb-kalunga2016-ssvep"))
    assert {row.method for row in rows if row.warning and row.warning in row.protocol} == {
        *("SSVEP_CCA", "SSVEP_MsetCCA", "SSVEP_TRCA")
    }
    content = b"contributor,method,standing,mean,warning\nA,m,entry,0.5,a fault\nB,m,entry,0.5,"
    assert [row.standing for row in parse_published(content, "p", ())] == ["other rules", "entry"]


def test_set_iib_spells_its_words_and_some_runs_are_marked(real_data):
    track = load_track("bcicii-iib")
    subject = load_subject(track, "1", real_data / "mne_data")
    assert words_of(subject, track.speller)[-2:] == ["HAM", "PIE"]
    assert {len(run.cues) for run in subject.recordings} == {3 * 180}
    assert subject.marks == (SOME_RUNS,)


def write_iib(data, lit, n_letters):
    """Every run, with one repetition. The training runs spell A, and the last is spoilt."""
    (folder := data / "bci-competition-ii").mkdir()
    rng = np.random.default_rng(0)
    for session, lengths in {10: [2] * 5, 11: [2] * 6, 12: n_letters}.items():
        for run, length in enumerate(lengths, start=1):
            flashes = np.concatenate([rng.permutation(12) for _ in range(length)])
            cues = 10 + 6 * np.arange(len(flashes)) + 620 * (np.arange(len(flashes)) // 12)
            codes, types = np.zeros((2, cues[-1] + 200, 1), np.uint8)
            codes[cues, 0], types[cues, 0] = flashes + 1, lit[flashes, 0]
            types[cues[-12:]] *= (session, run) != (11, 6)
            signal = rng.integers(-500, 500, (len(codes), 64), np.int16)
            more = {} if session == 12 else {"StimulusType": types}
            content = mat(signal=signal, StimulusCode=codes, **more)
            (folder / f"AAS0{session}R0{run}.mat").write_bytes(content)
    return folder


def test_the_whole_of_set_iib_is_unmarked_and_a_label_file_wins(tmp_path):
    track = load_track("bcicii-iib")
    folder = write_iib(tmp_path, track.speller.lit, [4, 4, 3, 3, 4, 4, 5, 4])
    (words := folder / "labels_data_set_iib.txt").write_text("abcd,efgh\r\nijk lmn " + "opqr " * 4)
    with pytest.raises(InputError, match=r"AAS012R07\.mat has 5 letters, not 4"):
        load_subject(track, "1", tmp_path)
    words.write_text("abcd efgh ijk lmn opqr stuv wxyz1 2345")
    subject = load_subject(track, "1", tmp_path)
    assert words_of(subject, track.speller)[10:] == ["A", *words.read_text().upper().split()]
    assert subject.marks == ()
    assert list(subject.trials_left_out["11"].values()) == [12]
    assert words in open_source(track, tmp_path).files("1")
    (folder / "AAS010R02.mat").unlink()
    assert load_subject(track, "1", tmp_path).marks == (SOME_RUNS,)
    shutil.rmtree(folder)
    with pytest.raises(InputError, match="AAS010R01"):
        open_source(track, tmp_path).subjects()
