import re

import mne
import numpy as np
import pytest

from tests.lab_files import (
    CODES,
    RATE,
    STIMULI,
    assert_holds,
    read,
    refusal,
    session,
    write_brainvision,
    write_edf,
    write_eeglab,
    write_fif,
    write_gdf,
    write_table,
)

S = session()
JOIN = 18 * RATE  # within the third trial
EVENTS = list(zip(S.cues, S.labels + 1, strict=True))


def paused_edf(path, pause=7):
    """Rewrites every time from the join on, as the clock would have run."""
    content = write_edf(path, S, [*S.marks(), (0, "room for longer times")]).read_bytes()
    size = (len(content) - 5 * 256) // (S.n_samples // RATE)
    signal_bytes = 3 * 2 * RATE
    out = content[: 5 * 256].replace(b"EDF+C", b"EDF+D")
    for second, start in enumerate(range(5 * 256, len(content), size)):
        text = content[start + signal_bytes : start + size].rstrip(b"\0")
        if second >= JOIN // RATE:
            text = re.sub(rb"\+([0-9]+)", lambda match: b"+%d" % (int(match[1]) + pause), text)
        out += (content[start : start + signal_bytes] + text).ljust(size, b"\0")
    path.write_bytes(out)
    return path


def table_with_lost_time(path):
    index = np.arange(S.n_samples)
    bursts = (index // 64 + 1) * 64 / RATE + 3 * (index >= JOIN)
    columns = {f"{name} (uV)": row for name, row in zip(S.names, S.microvolts, strict=True)}
    return write_table(path, {"Timestamp": 1.6e9 + bursts, **columns, "marker": S.line()})


@pytest.mark.parametrize(
    ("name", "write", "outputs"),
    [
        ("a.edf", paused_edf, None),
        (
            "a.vhdr",
            lambda p: write_brainvision(p, S, [("New Segment", "", 0), ("New Segment", "", JOIN)]),
            STIMULI,
        ),
        ("a.gdf", lambda p: write_gdf(p, S, [*EVENTS, (0, 32766), (JOIN, 32766)]), CODES),
        (
            "a.set",
            lambda p: write_eeglab(
                p, S.microvolts, [*((str(y), c + 1) for c, y in EVENTS), ("boundary", JOIN + 0.5)]
            ),
            CODES,
        ),
        ("a_raw.fif", lambda p: write_fif(p, S.raw([*S.marks(), (18, "boundary")])), None),
        ("a.csv", table_with_lost_time, CODES),
    ],
)
def test_a_run_is_cut_at_a_gap_and_the_trial_across_it_is_left_out(tmp_path, name, write, outputs):
    subject = read(write(tmp_path / name), outputs=outputs)
    assert [run.n_samples for run in subject.recordings] == [JOIN, S.n_samples - JOIN]
    assert_holds(subject, S, lost=[2])
    assert subject.trials_left_out == {"1": {"window not within one stretch of signal": 1}}


def test_samples_that_stand_for_no_signal_are_never_played(tmp_path):
    start = int(21.5 * RATE)
    gdf = write_gdf(tmp_path / "a.gdf", S, EVENTS, missing=range(start, start + RATE))
    raw = S.raw(S.marks("12"))
    raw.annotations.append(21.5, 1, "BAD_ACQ_SKIP")
    for path in (gdf, write_fif(tmp_path / "a_raw.fif", raw)):
        subject = read(path, outputs=CODES)
        assert [run.n_samples for run in subject.recordings] == [start, S.n_samples - start - RATE]
        assert_holds(subject, S)


def test_a_paused_file_whose_times_run_backwards_is_refused(tmp_path):
    assert "was paused" in refusal(paused_edf(tmp_path / "a.edf", pause=-5))


def test_epochs_joined_end_to_end_cannot_make_an_event_track(tmp_path):
    pieces = [S.raw().crop(time - 2, time + 2) for time, _ in S.marks()]
    path = write_fif(tmp_path / "a_raw.fif", mne.concatenate_raws(pieces, verbose="error"))
    assert "continuous recording" in refusal(path, kind="events")
    assert "none holds a whole window" in refusal(path)
