"""A convolution over the last two seconds, max-pooling and three linear dense layers.

After Várszegi 2015. The layer sizes, the number of epochs and the amplitude threshold are ours.
"""

from bci_bench.blocks.events.network import ConvNet
from bci_bench.protocol import Decoder, Task

KINDS = ("events",)
REQUIRES = ("torch",)
REPRODUCES = {"grasp-and-lift": "Kristóf Várszegi: convolutional network"}


def build(
    task: Task,
    length: float = 2.0,
    epochs: int = 8,
    learning_rate: float = 0.001,
    dropout: float = 0.5,
    threshold: float = 10.0,
) -> Decoder:
    return ConvNet(task, length, epochs, learning_rate, dropout, threshold)
