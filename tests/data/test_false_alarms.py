"""Honest signal raises no alarm, and a track can overrule each refusal that rests on a guess."""

from dataclasses import replace

import mne
import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st
from scipy.signal import butter, lfilter, sosfilt, sosfiltfilt

from bci_bench.data.amplitude import eeg_amplitude
from bci_bench.data.interpreting.from_mne import MneReader
from bci_bench.data.readers.mne_objects import epochs_contents
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from tests.lab_files import (
    RATE,
    assert_holds,
    cue_stream,
    noise,
    read,
    refusal,
    session,
    write_bci2000,
    write_edf,
    write_fif,
    write_graz,
    write_xdf,
)
from tests.support import FILES, load_subject, make_track

S = session()
SITES = ["F3", "C3", "Cz", "C4", "F4", "Pz"]
HEADSETS = st.fixed_dictionaries(
    {
        "seed": st.integers(0, 999),
        "sfreq": st.sampled_from([128, 200, 250]),
        "mains": st.sampled_from([50, 60, 49.97]),
        "hum": st.sampled_from([1000, 5000, 100, 0]),
        "harmonics": st.sampled_from([7, 3, 1]),
        "wobble": st.sampled_from([0.3, 0]),
        "offset": st.sampled_from([50_000, 0]),
        "drift": st.sampled_from([0, 100]),
        "shared": st.sampled_from([4, 0, 30]),
        "dead": st.lists(st.sampled_from(["flat", "railed", "clipped"]), max_size=3),
    }
)
MOSTLY_DEAD = {"seed": 0, "sfreq": 128, "mains": 50, "hum": 1000, "harmonics": 1, "wobble": 0}
MOSTLY_DEAD |= {"offset": 0, "drift": 0, "shared": 0, "dead": ["flat", "flat", "railed", "flat"]}


def hostile(day, seed, sfreq, mains, hum, harmonics, wobble, offset, drift, shared, dead):
    """Every day has the same cues, and its hum in the same phase. Sizes are in microvolts."""
    rng, times = np.random.default_rng([seed, day]), np.arange(90 * sfreq) / sfreq
    signal = lfilter([1], [1, -0.8], rng.normal(0, 1.5, (len(SITES), len(times))))
    signal += shared * rng.normal(size=len(times))
    lines = sum(np.sin(2 * np.pi * mains * k * times) / k for k in range(1, harmonics + 1))
    signal += hum * (1 + wobble * np.sin(np.pi * times)) * lines
    for row, fault in enumerate(dead, start=2):
        rail = {"flat": 0, "railed": 1e-3, "clipped": 0.5}[fault] * np.abs(signal[row]).max()
        signal[row] = signal[row].clip(-rail, rail)
    live = [row for row in range(len(SITES)) if not 2 <= row < 2 + len(dead)]
    signal[live] += rng.uniform(-1, 1, (len(live), 1)) * (offset + drift * times)
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(SITES, sfreq, "eeg"), verbose="error")
    names = np.random.default_rng(seed).permutation(["left", "right"] * 7)
    return raw.set_annotations(mne.Annotations(3 + 6 * np.arange(14), 0, names))


def assembled(track, days):
    reader = MneReader(track, track.data)
    readings = [reader.read_raw(raw, str(n), "1", f"day {n}") for n, raw in enumerate(days, 1)]
    return reader.assemble("1", [reading for day in readings for reading in day])


@pytest.fixture(scope="module")
def tracks(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tracks")
    tracks = {kind: make_track(folder, data=FILES, kind=kind) for kind in ("cued", "events")}
    return tracks | {"mV": make_track(folder, data=f'{FILES}\nunit = "mV"')}


@settings(max_examples=15, phases=[Phase.explicit, Phase.generate])
@given(headset=HEADSETS, kind=st.sampled_from(["cued", "events"]))
def test_hostile_but_honest_signal_raises_no_false_alarm(tracks, headset, kind):
    subject = assembled(tracks[kind], [hostile(day, **headset) for day in (1, 2)])
    assert (subject.marks, subject.shared, subject.ch_names) == ((), (), tuple(SITES))
    assert all(note.startswith("flat in") for note in subject.notes)


@settings(max_examples=6)
@given(headset=HEADSETS)
@example(MOSTLY_DEAD)
def test_a_true_copy_and_a_wrong_unit_are_caught_in_such_signal(tracks, headset):
    first, second = (hostile(day, **headset) for day in (1, 2))
    with pytest.raises(InputError, match='Set unit = "V"'):
        assembled(tracks["mV"], [first])
    second[:, 2000:2600] = first[:, 5000:5600][0]
    assert assembled(tracks["cued"], [first, second]).marks == ("repeated signal",)


def start_up(s, day):
    """Electrode offsets pass a steep forward filter, whose step response each day begins with."""
    offsets = np.random.default_rng(day + 30).uniform(2e5, 2.8e5, (len(SITES), 1))
    return sosfilt(butter(8, (1, 30), "band", fs=RATE, output="sos"), s.microvolts + offsets)


def ringing(s, day):
    narrow = sosfilt(butter(8, (8, 14), "band", fs=RATE, output="sos"), s.microvolts)
    ring = 2e5 * np.exp(-s.times / 0.08) * np.sin(2 * np.pi * 11 * s.times)
    return narrow + np.linspace(0.5, 1, len(SITES))[:, None] * ring


def same_artifact(s, day):
    """A stimulator puts the same 3 s into one trial of each day."""
    signal = s.microvolts.copy()
    signal[:, s.cues[day] :][:, : 3 * RATE] += 300 * noise(7, 3 * RATE)
    return signal


@pytest.mark.parametrize("spoil", [start_up, ringing, same_artifact])
def test_what_is_large_and_alike_on_two_days_is_no_copy_and_hides_none(tracks, spoil):
    days = [session(day, 40, SITES) for day in (1, 2)]
    days = [replace(s, microvolts=spoil(s, day)) for day, s in enumerate(days, 1)]
    assert not assembled(tracks["cued"], [s.raw() for s in days]).shared
    start, length = days[0].cues[9], 3 * RATE
    rounded = (0.7 * days[0].microvolts[:, start : start + length]).round(2)
    days[1].microvolts[:, start + 7 * RATE :][:, :length] = rounded
    assert len(assembled(tracks["cued"], [s.raw() for s in days]).shared) == 1


def hum_and_jolts(day):
    """At 125 Hz, with hum whose frequency wanders, and a jolt of the cap between trials."""
    s, rng = session(day, 40, SITES), np.random.default_rng(day + 70)
    times = np.arange(s.n_samples) / 125
    phase = 2 * np.pi * 50 * times + 8 * np.sin(0.1 * times + day)
    signal = 0.24 * s.microvolts + rng.uniform(150, 300, (len(SITES), 1)) * np.sin(phase)
    for start in s.cues - 2 * RATE:
        signal[:, start : start + 40] += rng.normal(0, 150, (len(SITES), 40))
    raw = mne.io.RawArray(signal * 1e-6, mne.create_info(SITES, 125, "eeg"), verbose="error")
    return raw.set_annotations(mne.Annotations(s.cues / 125, 0, [n for _, n in s.marks()]))


def test_a_quiet_second_under_hum_is_no_copy(tracks):
    first, second = hum_and_jolts(1), hum_and_jolts(2)
    assert not assembled(tracks["cued"], [first, second]).shared
    second[:, 2200:2300] = first[:, 5000:5100][0]
    assert assembled(tracks["cued"], [first, second]).shared


def test_hum_does_not_make_epochs_overlap(tracks):
    hum = 1000 * np.sin(2 * np.pi * 50 * np.arange(5 * RATE) / RATE)
    events = np.c_[np.arange(16) * RATE, np.zeros(16, int), S.labels + 1]
    info, codes = mne.create_info(list(S.names), RATE, "eeg"), {"left": 1, "right": 2}
    epochs = mne.EpochsArray((S.trials() + hum) * 1e-6, info, events, -1, codes, verbose="error")
    reader = MneReader(tracks["cued"], tracks["cued"].data)
    readings = reader.read(epochs_contents(epochs, "a"), "1", "1")
    assert {reading.recording.n_samples for reading in readings} == {5 * RATE}


def test_the_amplitude_is_that_of_the_band_passed_signal_without_its_hum():
    in_band = sosfiltfilt(butter(8, (1, 40), "band", fs=RATE, output="sos"), S.microvolts).std()
    hum = sum(2000 / k * np.sin(2 * np.pi * 50 * k * S.times) for k in (1, 2, 3))
    assert eeg_amplitude(S.microvolts, RATE) == pytest.approx(in_band, rel=0.1)
    noisy = S.microvolts + hum + 5e4 + 300 * S.times
    assert eeg_amplitude(noisy, RATE) == pytest.approx(in_band, rel=0.2)


def numbered(s, *more):
    rows = np.vstack([s.microvolts, *more])
    return replace(s, microvolts=rows, names=tuple(f"Ch{n + 1}" for n in range(len(rows))))


def test_an_xdf_stream_without_names_is_marked_until_the_track_lists_its_eeg(tmp_path):
    rows = numbered(S, noise(1, S.n_samples), np.arange(S.n_samples)).microvolts.T
    for width, counters in ((4, {}), (5, {"Channel 5": "a counter, not EEG"})):
        stream = "headset", "EEG", RATE, S.times, rows[:, :width], 0.0, ""
        path = write_xdf(tmp_path / "a.xdf", stream, cue_stream(S))
        subject = read(path, 'unit = "uV"')
        assert (subject.marks, subject.channels_left_out) == (("unknown channels",), counters)
    subject = read(path, 'unit = "uV"\neeg = ["Channel 1", "Channel 2", "Channel 3"]')
    assert_holds(subject, S)
    assert not subject.marks


def test_numbered_channels_are_marked_only_where_other_sensors_show(tmp_path):
    assert not read(write_edf(tmp_path / "a.edf", numbered(S))).marks
    with_gyroscope = numbered(S, noise(1, S.n_samples) / 30)
    assert read(write_edf(tmp_path / "a.edf", with_gyroscope)).marks == ("unknown channels",)
    with_counter = numbered(S, np.arange(S.n_samples) % 32)
    subject = read(
        write_bci2000(tmp_path / "a.dat", with_counter, named=False), outputs="a = 1\nb = 2"
    )
    assert_holds(subject, S)
    assert subject.marks == ("unknown channels",)


def test_the_track_overrules_a_channels_name_and_content(tmp_path):
    s = replace(
        S, microvolts=S.microvolts.repeat(32, axis=1)[:, : S.n_samples], names=("Hand", "Cz", "C4")
    )
    path = write_edf(tmp_path / "a.edf", s)
    assert "under [data] as eeg" in refusal(path)
    subject = read(path, 'eeg = ["Hand", "Cz", "C4"]')
    assert_holds(subject, s)
    assert "check overruled" in subject.marks


def too_large(folder):
    return write_fif(folder / "a_raw.fif", replace(S, microvolts=S.microvolts * 300).raw()), "", {}


def spelt_otherwise(folder):
    (
        write_edf(folder / "1.edf", S),
        write_edf(folder / "2.edf", session(1), S.marks(("left", "Right"))),
    )
    return folder / "{session}.edf", "", {}


def close_cues(folder):
    marks = [*S.marks(), (3.05, ("right", "left")[S.labels[0]])]
    return write_edf(folder / "a.edf", S, marks), "", {}


def labels_in_another_order(folder):
    write_graz(folder, 1, (S, session(1)))
    keys = 'labels = "true_labels/A01E.mat"\nprefiltered = false'
    return folder / "A01E.gdf", keys, {"outputs": "right = 770\nleft = 769"}


def joined_epochs(folder):
    joins = [(time - 2, "boundary") for time, _ in S.marks()]
    return write_edf(folder / "a.edf", S, S.marks() + joins), "", {"kind": "events"}


def overlapping_epochs(folder):
    epochs = mne.Epochs(S.raw(), tmin=-2, tmax=6, baseline=None, verbose="error")
    return write_fif(folder / "a_epo.fif", epochs), "", {"window": (-2, 6)}


@pytest.mark.parametrize(
    ("check", "write"),
    [
        ("unit", too_large),
        ("spelling", spelt_otherwise),
        ("close cues", close_cues),
        ("label order", labels_in_another_order),
        ("epochs", joined_epochs),
        ("copies", overlapping_epochs),
    ],
)
def test_a_refusal_by_guess_names_the_key_that_overrules_it(tmp_path, check, write):
    path, keys, parts = write(tmp_path)
    line = f'overrule = ["{check}"]'
    assert line in refusal(path, keys, **parts)
    assert read(path, f"{keys}\n{line}", **parts).marks == ("check overruled",)


def test_an_overruled_copy_may_be_split(tmp_path):
    write_edf(tmp_path / "1.edf", S), write_edf(tmp_path / "2.edf", S)
    data = 'source = "files"\npattern = "{session}.edf"'
    track = make_track(tmp_path, data=data)
    with pytest.raises(InputError, match=r'overrule = \["copies"\]'):
        make_splits(track, load_subject(track))
    track = make_track(tmp_path, data=f'{data}\noverrule = ["copies"]')
    subject = load_subject(track)
    assert make_splits(track, subject) and "hold the same signal" in subject.notes[1]


def test_only_a_key_that_is_used_changes_a_tracks_fingerprint(tmp_path):
    plain = make_track(tmp_path, data=FILES)
    unused = {"eeg", "columns", "overrule", "events", "class_from"}
    assert not unused & plain.model_dump(mode="json")["data"].keys()
    for key in ('eeg = ["C3"]', 'columns = ["C3"]', 'overrule = ["unit"]'):
        track = make_track(tmp_path, data=f"{FILES}\n{key}")
        assert track.data_fingerprint != plain.data_fingerprint
        assert type(track).model_validate_json(track.model_dump_json()) == track
