"""A baseline: the slow waveform of the channels nearest the eyes, and nothing else.

The eyes are dipoles, so a look to one side shifts the voltage between F7 and F8. What this row
scores can be had without any sensorimotor rhythm. It takes EEG channels only, as other rows do.
"""

import re
from collections.abc import Sequence

from bci_bench.blocks.adaptive import Waveform
from bci_bench.blocks.cue_locked import AdaptiveRiemann, instants
from bci_bench.blocks.events.slow import SlowWaveform
from bci_bench.blocks.filters import Band
from bci_bench.blocks.montage import Pick, eeg_sites
from bci_bench.protocol import Decoder, Skip, Task

PARADIGMS = ("imagery",)
TUNED_ON = (
    # It is the slow view of adaptive_riemann, which PhysioNet's imagery runs shaped.
    "physionet-mi",
    "physionet-mi-auroc",
    "physionet-mi-decision",
    "physionet-mi-new-subjects",
    "PhysionetMI",
    "moabb-physionetmi-all",
    "moabb-physionetmi-left-right",
    "moabb-physionetmi-right-feet",
)
# Fz, F3 and their like are left out: they are as near to the motor areas as to the eyes.
NEAR_THE_EYES = re.compile(r"(fp|afp|af)(z|\d+h?)|f(7|8|9|10)h?")


def build(
    task: Task,
    channels: Sequence[str] | None = None,  # None: all that are near the eyes
    band: Band = (0.3, 4),  # on event tracks only its top counts
) -> Decoder:
    channels = channels or [site for site in eeg_sites(task) if NEAR_THE_EYES.fullmatch(site)]
    if not channels:
        raise Skip("it needs a frontal channel near the eyes, such as Fp1, Fp2, AF7, F7 or F8")
    frontal = Pick(task, channels)
    if task.kind == "events":
        return SlowWaveform(task, frontal, top=band[1])
    ends = instants(task, 0.2)
    views = {"frontal waveform": Waveform(task.sfreq, band, ends, memory=40)}
    return AdaptiveRiemann(task, dict(views), ends, 1.0, (0.1, 1, 3, 10), frontal)
