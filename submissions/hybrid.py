"""For each event the best of low-pass bank, band-pass CSP and convolutional network.

After Várszegi 2015, who chose on test scores. Here the last fifth of the training signal chooses.
"""

from bci_bench.blocks.events.bandpass_csp import BandPassCSP
from bci_bench.blocks.events.best_per_event import BestPerEvent
from bci_bench.blocks.events.lowpass_bank import LowPassBank
from bci_bench.blocks.events.network import ConvNet
from bci_bench.protocol import Decoder, Task

KINDS = ("events",)
REQUIRES = ("torch",)
REPRODUCES = {"grasp-and-lift": "Kristóf Várszegi: best of the three for each event"}


def build(task: Task, share: float = 0.2) -> Decoder:
    return BestPerEvent([LowPassBank(task), BandPassCSP(task), ConvNet(task)], share)
