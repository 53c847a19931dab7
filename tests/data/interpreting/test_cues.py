import mne
import numpy as np
import pytest
from scipy.io import savemat

from bci_bench.data.sources import open_source
from tests.lab_files import (
    CODES,
    RATE,
    STIMULI,
    assert_holds,
    edf_signal,
    read,
    refusal,
    session,
    write_bdf,
    write_brainvision,
    write_edf,
    write_eeglab,
    write_fif,
    write_gdf,
    write_graz,
    write_table,
)
from tests.support import make_track

S = session()
GRAZ = "left = 769\nright = 770"
LABELS = 'labels = "true_labels/A01{session}.mat"\nprefiltered = false'


def test_numbered_names_of_epochs_win_over_mnes_codes(tmp_path):
    raw = S.raw([(time, "0" if n < 4 else name) for n, (time, name) in enumerate(S.marks("12"))])
    epochs = mne.Epochs(raw, tmin=-1, tmax=4, baseline=None, verbose="error")
    assert epochs.event_id == {"0": 1, "1": 2, "2": 3}
    path = write_fif(tmp_path / "a_epo.fif", epochs)
    assert_holds(read(path, outputs=CODES), S, lost=range(4))
    assert "never occurs" in refusal(path, outputs="left = 2\nright = 3")
    write_fif(path, mne.Epochs(S.raw(S.marks("78")), tmin=-1, tmax=4, verbose="error"))
    assert "taken by their code" in read(path, outputs=CODES).notes[0]


@pytest.mark.parametrize("status", [0, 0xFF00, 0x1D0000, -(2**23)])
def test_a_trigger_is_read_once_it_has_settled_and_without_status_bits(tmp_path, status):
    line = S.line((1, 3))
    line[S.cues[S.labels == 1] - 1], line[S.cues[S.labels == 1] + 8] = 1, 1
    line[S.cues[0] + 4 :] += 2**17 * (status == 0xFF00) + 2**16 * (status == 0)
    path = write_bdf(tmp_path / "a.bdf", S, line + status)
    assert_holds(read(path, outputs="left = 1\nright = 3"), S)


def test_a_track_may_name_codes_with_their_status_bits(tmp_path):
    path = write_bdf(tmp_path / "a.bdf", S, S.line() + 0xFF00)
    assert_holds(read(path, outputs="left = 65281\nright = 65282"), S)


def test_a_code_that_a_button_changed_is_noted(tmp_path):
    line = S.line()
    line[S.cues[3] - 20 : S.cues[3] + 20] += 256
    [note] = read(write_bdf(tmp_path / "a.bdf", S, line), outputs=CODES).notes
    assert f'1 called "{257 + S.labels[3]}"' in note


def test_marks_a_few_samples_apart_count_once_or_are_refused(tmp_path):
    echoes = [("Stimulus", f"S  {y + 1}", cue + 3) for cue, y in zip(S.cues, S.labels, strict=True)]
    subject = read(write_brainvision(tmp_path / "a.vhdr", S, echoes), outputs=STIMULI)
    assert_holds(subject, S)
    assert "16 cue(s) twice" in subject.notes[0]
    write_brainvision(
        tmp_path / "a.vhdr", S, [("Stimulus", f"S  {2 - S.labels[0]}", S.cues[0] + 2)]
    )
    assert "two classes at 3.00 s, 2 sample(s)" in refusal(tmp_path / "a.vhdr", outputs=STIMULI)


@pytest.mark.parametrize(("name", "unit"), [("MARKER", "uV"), ("Trigger", ""), ("Ch4", "mV")])
def test_codes_in_a_channel_of_an_edf_file(tmp_path, name, unit):
    path = write_edf(tmp_path / "a.edf", S, [], [edf_signal(name, S.line(width=1), unit=unit)])
    assert_holds(read(path, outputs=CODES), S)


def test_stim_chooses_among_channels_that_disagree(tmp_path):
    columns = dict(zip(S.names, S.microvolts, strict=True))
    columns |= {"response": np.roll(S.line((2, 1)), 99), "event": np.roll(S.line(), 64)}
    path = write_table(tmp_path / "a.csv", columns | {"port": S.line()})
    keys = 'unit = "uV"\nsfreq = 128'
    assert (
        "other cues in channel port than in channel event"
        in read(path, keys, outputs=CODES).notes[0]
    )
    assert_holds(read(path, f'{keys}\nstim = "Port"', outputs=CODES), S)
    assert "Did you mean 'port'" in refusal(path, f'{keys}\nstim = "prot"', outputs=CODES)


def test_cues_spelt_otherwise_are_named_and_a_list_counts_them(tmp_path):
    other, pattern = session(1), tmp_path / "day{session}.edf"
    write_edf(tmp_path / "day1.edf", S)
    write_edf(tmp_path / "day2.edf", other, other.marks(("left", "Right")))
    assert refusal(pattern).startswith(
        'day2.edf has no cue called "right", though day1.edf has 8. It has 8 called "Right". '
        'To count both, write right = ["right", "Right"] under [outputs].'
    )
    assert_holds(read(pattern, outputs='left = "left"\nright = ["right", "Right"]'), S, other)
    for marks, words in (
        (other.marks("LR"), "day2.edf gave no trial, but has 8 called"),
        (other.marks(("left", "R")), 'day2.edf has no cue for right, but has 8 called "R"'),
        ([], "day2.edf gave no trial"),
    ):
        write_edf(tmp_path / "day2.edf", other, marks)
        assert words in read(pattern).notes[0]


CODED = list(zip(S.cues, S.labels + 1, strict=True))
LATE = S.n_samples + 50 * RATE


def late_in_fif(path):
    raw = S.raw()
    raw.annotations.append(LATE / RATE, 0, "left")
    return write_fif(path, raw)


@pytest.mark.parametrize(
    ("name", "write", "outputs"),
    [
        ("a_raw.fif", late_in_fif, None),
        ("a.edf", lambda p: write_edf(p, S, [*S.marks(), (LATE / RATE, "left")]), None),
        ("a.vhdr", lambda p: write_brainvision(p, S, [("Stimulus", "S  1", LATE)]), STIMULI),
        ("a.gdf", lambda p: write_gdf(p, S, [*CODED, (LATE, 1)]), CODES),
        (
            "a.set",
            lambda p: write_eeglab(
                p, S.microvolts, [*((1.0 * y, c + 1) for c, y in CODED), (1.0, LATE)]
            ),
            CODES,
        ),
    ],
)
def test_a_cue_past_the_signal_is_counted_as_lost(tmp_path, name, write, outputs):
    subject = read(write(tmp_path / name), outputs=outputs)
    assert_holds(subject, S)
    assert any("1 of the 17 cues" in note for note in subject.notes)
    assert sum(subject.trials_left_out["1"].values()) == 1


@pytest.fixture
def graz(tmp_path):
    write_graz(tmp_path, 1, (S, session(1)))
    return tmp_path / "A01{session}.gdf"


def test_unknown_cues_take_their_classes_from_a_second_file(graz):
    assert "marked 783" in refusal(graz, outputs=GRAZ) and "labels =" in refusal(graz, outputs=GRAZ)
    subject = read(graz, LABELS, outputs=GRAZ)
    assert_holds(subject, S, session(1))
    assert (subject.notes, subject.marks) == ((), ())
    track = make_track(graz.parent, data=f'source = "files"\npattern = "{graz.name}"\n{LABELS}')
    assert graz.parent / "true_labels" / "A01E.mat" in open_source(track, graz).files("1")


@pytest.mark.parametrize("classes", [("1", "2"), ("0", "1"), ("left", "right"), ("769", "770")])
def test_labels_as_text(graz, classes):
    lines = "\r\n".join(["label", *(classes[label] for label in session(1).labels), ""])
    (graz.parent / "E.txt").write_text(lines, encoding="utf-16")
    assert_holds(read(graz, 'labels = "{session}.txt"', outputs=GRAZ), S, session(1))


def test_labels_that_do_not_fit_are_refused(graz):
    swapped, folder = "right = 770\nleft = 769", graz.parent / "true_labels"
    assert "differ on the class of 16 cues" in refusal(graz, LABELS, outputs=swapped)
    (folder / "A01T.mat").unlink()
    assert "in the order 769, 770" in refusal(graz, LABELS, outputs=swapped)
    savemat(folder / "A01E.mat", {"classlabel": np.ones(15)})
    assert "15 labels, but A01E.gdf has 16" in refusal(graz, LABELS, outputs=GRAZ)
    (folder / "A01E.mat").unlink()
    assert "there is no" in refusal(graz, LABELS, outputs=GRAZ)


def test_one_file_of_labels_serves_one_recording_and_further_classes_are_left_out(tmp_path):
    for day in (1, 2):
        write_edf(tmp_path / f"{day}.edf", session(day), S.marks(("cue", "cue")))
    np.savetxt(tmp_path / "y.txt", [3, *session(1).labels[1:] + 1])
    keys = 'labels = "y.txt"\nunknown = "cue"'
    subject = read(tmp_path / "1.edf", keys)
    assert_holds(subject, session(1), lost=[0])
    assert subject.trials_left_out == {"1": {"class not among the outputs": 1}}
    assert "as unknown" in refusal(tmp_path / "1.edf", 'labels = "y.txt"')
    assert "would label both" in refusal(tmp_path / "{session}.edf", keys)
