"""What of a subject's data a run uses, and what it leaves out and why."""

from collections import Counter

from pydantic import BaseModel

from bci_bench.data.recording import Subject
from bci_bench.tracks.schema import Track

ARTIFACT_MARK = "artifact mark (played, not scored)"


class DataCard(BaseModel):
    """It gives counts only, never the order of labels.

    `channels_left_out` gives each one's reason. `trials` counts by session and then output, on
    event tracks the events; `trials_left_out` by session and then reason.
    """

    sfreq: float
    channels: list[str]
    eog: list[str]
    channels_left_out: dict[str, str]
    trials: dict[str, dict[str, int]]
    trials_left_out: dict[str, dict[str, int]]


def data_card(track: Track, subject: Subject) -> DataCard:
    trials: dict[str, Counter[str]] = {}
    left_out = {session: Counter(counts) for session, counts in subject.trials_left_out.items()}
    for run in subject.recordings:
        counts = trials.setdefault(run.session, Counter())
        for label, output in enumerate(track.outputs):
            if track.kind == "cued":
                counts[output] += int((run.labels == label).sum())
            else:
                onsets = run.targets[:, label].astype(int)
                counts[output] += int(onsets[0] + (onsets[1:] > onsets[:-1]).sum())
        if n_marked := int(run.artifacts.sum()):
            left_out.setdefault(run.session, Counter())[ARTIFACT_MARK] += n_marked
    n_eeg = subject.ch_types.count("eeg")
    return DataCard(
        sfreq=subject.sfreq,
        channels=list(subject.ch_names[:n_eeg]),
        eog=list(subject.ch_names[n_eeg:]),
        channels_left_out=subject.channels_left_out,
        trials={session: dict(counts) for session, counts in trials.items()},
        trials_left_out={session: dict(counts) for session, counts in left_out.items()},
    )
