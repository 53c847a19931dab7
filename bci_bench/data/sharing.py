"""Which of a subject's runs share signal, and the rule that training and test never do."""

from collections.abc import Sequence

import numpy as np

from bci_bench.data.marks import refusal_by_guess
from bci_bench.data.recording import Recording, SharedSignal, Subject
from bci_bench.data.repeats import find_repeats
from bci_bench.tracks.schema import Track


def shared_signal(track: Track, subject: Subject, origins: list[str]) -> tuple[SharedSignal, ...]:
    """Outside all trials, a repeat may be the amplifier's own test signal, and does no harm."""
    runs, sfreq = subject.recordings, subject.sfreq
    window, found = track.score.offsets(sfreq), dict[tuple[str, str], str]()
    for repeat in find_repeats(runs, sfreq):
        starts = (repeat.first, repeat.start), (repeat.second, repeat.start + repeat.lag)
        in_a_trial = any(
            np.any((cues + window.stop > start) & (cues + window.start < start + repeat.length))
            for cues, start in ((runs[index].cues, start) for index, start in starts)
        )
        places = runs[repeat.first].place, runs[repeat.second].place
        if places not in found and (in_a_trial or track.kind == "events"):
            first, second = (
                f"{origins[index]}{f', part {runs[index].part},' if runs[index].part else ''} "
                f"from {start / sfreq:.0f} s"
                for index, start in starts
            )
            length = f"{repeat.length / sfreq:.3g} s or more"
            found[places] = f"{first} and {second} hold the same signal, for {length}"
    return tuple(SharedSignal(*pair) for pair in found.items())


def refuse_shared_signal(
    subject: Subject, train: Sequence[Recording], test: Sequence[Recording]
) -> None:
    for copy in subject.shared:
        for trained, tested in (copy.places, copy.places[::-1]):
            if any(r.place == trained for r in train) and any(r.place == tested for r in test):
                raise refusal_by_guess(
                    "copies",
                    f"{copy.description}. A decoder would be tested on what it was trained on: "
                    "remove the copy.",
                )
