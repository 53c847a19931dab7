"""Re-run EEG brain-computer-interface competitions under their real rules."""

from bci_bench.protocol import Adjusted, Decoder, Run, Skip, Task

__all__ = ["Adjusted", "Decoder", "Run", "Skip", "Task"]
