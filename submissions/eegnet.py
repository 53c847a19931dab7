"""EEGNet-8,2 (Lawhern et al. 2018) from braindecode, on the last two seconds.

The paper's kernels and pools are for 128 Hz. Here they keep their durations at a lower rate.
"""

import torch
from braindecode.models import EEGNet

from bci_bench import Decoder, Task
from bci_bench.blocks import Band, Windowed
from bci_bench.blocks.trained import Trained

KINDS = ("cued",)
PARADIGMS = ("imagery",)
TUNED_ON = (
    # Its settings were chosen on days 1-3 of 2b, which these tracks test on.
    "bciciv-2b-decision",
    "bciciv-2b-sessions",
    "bciciv-2b-within",
    "bciciv-2b-trials-decision",
    "bciciv-2b-trials-sessions",
    "moabb-bnci2014-004-left-right",
)
REQUIRES = ("braindecode", "torch")


def build(
    task: Task,
    band: Band = (4, 30),
    length: float = 2.0,
    dropout: float = 0.25,
    learning_rate: float = 0.005,
    rounds: int = 100,
    patience: int = 20,
    seed: int = 0,
) -> Decoder:
    decimate = max(1, int(task.sfreq / (2 * band[1])))
    rate = task.sfreq / decimate

    def network(n_channels: int, n_times: int, n_classes: int) -> torch.nn.Module:
        return EEGNet(
            n_chans=n_channels,
            n_outputs=n_classes,
            n_times=n_times,
            kernel_length=round(rate / 2),
            pool1_kernel_size=max(1, round(rate / 32)),
            drop_prob=dropout,
            batch_norm_momentum=0.1,  # the default takes more steps to settle than there are
            final_layer_with_constraint=True,
        )

    model = Trained(network, rounds, patience, learning_rate, seed=seed)
    return Windowed(task, model, band=band, length=length, decimate=decimate)
