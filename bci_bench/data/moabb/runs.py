"""Putting right the runs that MOABB hands over, by what the table says of their set."""

from collections.abc import Collection
from typing import Any

import mne
import numpy as np

from bci_bench.data.mixing import mixed_order
from bci_bench.data.moabb.odd_cues import drop_repetitions
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.tracks.moabb_table import KnownSet

JOIN = "EDGE boundary"
_JOINS_IN_FILES = (JOIN, "boundary")
_LEAD_IN_SECONDS = 1.0

Sessions = dict[str, dict[str, mne.io.BaseRaw]]


def sessions_of(dataset: Any, subject: int) -> tuple[Sessions, dict[str, list[str]]]:
    """The sessions that the options select, and the runs' keys in all that the loader read.

    The joins that the files mark, and MOABB drops, are put back.
    """
    read, joins, keys = dataset._get_single_subject_data, {}, {}

    def noting_joins(number: int) -> Sessions:
        sessions: Sessions = read(number)
        for session, runs in sessions.items():
            keys[session] = list(runs)
            for run, raw in runs.items():
                marked = np.isin(raw.annotations.description.tolist(), _JOINS_IN_FILES)
                joins[session, run] = raw.annotations.onset[marked]
        return sessions

    dataset._get_single_subject_data = noting_joins
    sessions: Sessions = dataset.get_data([subject])[subject]
    for (session, run), onsets in joins.items():
        if len(onsets) and session in sessions:
            sessions[session][run].annotations.append(onsets, 0, JOIN)
    return sessions, keys


def corrected(
    raw: mne.io.BaseRaw, session: str, settings: MoabbSource, wanted: Collection[str], shift: float
) -> mne.io.BaseRaw:
    """`session` is MOABB's key, and `shift` how long after its triggers it puts the annotations."""
    if not (known := settings.known):
        return raw
    scale = known.scale * known.session_scale.get(session, 1.0)
    if scale != 1 and settings.unit == "V":
        raw.apply_function(lambda signal: signal * scale, picks="eeg", channel_wise=False)
    names = raw.annotations.description.tolist()
    if known.false_artifacts:
        raw.annotations.delete([i for i, name in enumerate(names) if name.startswith("BAD_")])
    truly = {wrong: true for true, wrong in known.true_names.items() if true in wanted}
    if renames := {name: truly[name] for name in names if name in truly}:
        raw.annotations.rename(renames)
    if known.repeated_within:
        drop_repetitions(raw, known.repeated_within)
    if known.ringing:
        first_cue = raw.annotations.onset.min(initial=np.inf) - raw.first_time + settings.cue_offset
        raw.crop(tmin=min(known.ringing, max(first_cue - _LEAD_IN_SECONDS, 0)))
    return _unstitched(raw, known, shift, settings.cue_offset) if known.stitched else raw


def _unstitched(raw: mne.io.BaseRaw, known: KnownSet, shift: float, cue: float) -> mne.io.BaseRaw:
    """The trials without MOABB's padding, with a join marked between each two.

    A trial that begins after its cue gets a flat start, so that time 0 is the cue there too.
    """
    assert known.stitched
    sfreq, data = raw.info["sfreq"], raw.get_data()
    kinds = np.array(raw.get_channel_types())
    is_signal = np.isin(kinds, ["eeg", "eog"])
    names = np.array(raw.annotations.description.tolist())
    onsets = np.round((raw.annotations.onset - raw.first_time) * sfreq).astype(int)
    is_trial = np.array([not name.lower().startswith(("bad", "edge")) for name in names], bool)
    is_bad = np.array([name.lower().startswith("bad") for name in names], bool)
    first, last = (round(edge * sfreq) - int(shift * sfreq) for edge in known.stitched)
    starts = np.maximum(onsets[is_trial] + first, 0)
    stops = np.minimum(onsets[is_trial] + last, [*starts[1:], raw.n_times])
    trials = list(zip(names[is_trial], onsets[is_trial], starts, stops, strict=True))
    if known.sorted_by_class:
        _, labels = np.unique(names[is_trial], return_inverse=True)
        trials = [trials[index] for index in mixed_order(labels)]
    pieces, marks, end = [], [], 0
    for name, onset, start, stop in trials:
        piece = data[is_signal, start:stop]
        piece = piece[:, : piece.shape[1] - np.argmax(piece.any(axis=0)[::-1])]
        if known.demeaned:
            # The mean came from the whole trial, and drops out of the change since its start.
            piece = piece - piece[:, :1]
        lead = max(0, start - onset - round(cue * sfreq))
        pieces += [np.zeros((len(piece), lead)), piece]
        marks += [(end, 0, JOIN), (end + lead + onset - start, 0, name)]
        if (is_bad & (start <= onsets) & (onsets < stop)).any():
            marks.append((end + lead, piece.shape[1] - 1, "BAD_artifact"))
        end += lead + piece.shape[1]
    if not pieces:
        return raw
    info = mne.pick_info(raw.info, np.flatnonzero(is_signal))
    places, lengths, texts = map(np.array, zip(*marks, strict=True))
    annotations = mne.Annotations(places / sfreq, lengths / sfreq, texts)
    return mne.io.RawArray(np.hstack(pieces), info).set_annotations(annotations)
