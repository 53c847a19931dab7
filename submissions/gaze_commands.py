"""A baseline: commands from gaze, which reads only the channels nearest the eyes."""

import re
from collections.abc import Sequence

from bci_bench.blocks import Commit, Pick
from bci_bench.blocks.adaptive import Waveform
from bci_bench.blocks.cue_locked import AdaptiveRiemann, instants
from bci_bench.blocks.events.slow import SlowWaveform
from bci_bench.blocks.montage import eeg_sites
from bci_bench.protocol import Skip, Task

PARADIGMS = ("imagery",)
COMMANDS = True
# PhysioNet's imagery runs shaped gaze.
TUNED_ON = ("physionet-mi-stopping", "physionet-self-paced")
NEAR_THE_EYES = re.compile(r"(fp|afp|af)(z|\d+h?)|f(7|8|9|10)h?")


def build(task: Task, channels: Sequence[str] | None = None) -> Commit:
    sites = channels or list(filter(NEAR_THE_EYES.fullmatch, eeg_sites(task)))
    if not sites:
        raise Skip("it needs a frontal channel near the eyes, such as Fp1, Fp2, AF7, F7 or F8")
    if task.kind == "events":
        return Commit(SlowWaveform(task, Pick(task, sites), top=4), task)
    ends = instants(task, 0.2)
    view = Waveform(task.sfreq, (0.3, 4), ends, memory=40)
    gaze = AdaptiveRiemann(
        task, {"frontal waveform": view}, ends, 1.0, (0.1, 1, 3, 10), Pick(task, sites)
    )
    return Commit(gaze, task)
