"""Re-run EEG brain-computer-interface competitions under their real rules."""

from bci_bench.protocol import Decoder, Run, Skip, Task

__all__ = ["Decoder", "Run", "Skip", "Task"]
