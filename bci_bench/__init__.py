"""Re-run EEG brain-computer-interface competitions under their real rules."""

from bci_bench.protocol import Adjusted, Decoder, Run, Skip, Task

__version__ = "0.3.0"
__all__ = ["Adjusted", "Decoder", "Run", "Skip", "Task"]
