"""A decoder on live signal: its answers, and what follows from them by the referee's rules."""

import numpy as np

from bci_bench.live.decoder import LoadedDecoder
from bci_bench.live.tally import Alarms, Tally
from bci_bench.printing import printable
from bci_bench.protocol import FloatArray

Command = tuple[int, int]
"""A sample of the chunk, and an output."""


class LivePlayer:
    def __init__(self, decoder: LoadedDecoder, tally: Tally, alarms: Alarms) -> None:
        self._decoder, self._task, self._tally, self._alarms = decoder, decoder.task, tally, alarms
        self._is_running = False

    def end_run(self) -> None:
        self._is_running = False

    def play(self, signal: FloatArray, labels: dict[int, int]) -> tuple[FloatArray, list[Command]]:
        """`labels` are by the samples of their cues. If the decoder fails, the scores are NaN."""
        if not self._is_running:
            self._start_run()
        self._tally.cues += len(labels)
        try:
            return self._play(signal, labels)
        except Exception as error:
            self._tally.failures += 1
            self._alarms.warn(
                "The decoder failed (%s: %s). It starts again as it was saved.",
                type(error).__name__,
                printable(error, 300),
            )
            self._decoder.reset()
            self.end_run()
            return self.no_answers(signal.shape[1]), []

    def no_answers(self, n_samples: int) -> FloatArray:
        return np.full((n_samples, len(self._task.outputs)), np.nan)

    def _start_run(self) -> None:
        self._decoder.start_run()
        self._is_running = True
        self._tally.runs += 1

    def _play(self, signal: FloatArray, labels: dict[int, int]) -> tuple[FloatArray, list[Command]]:
        return self._decoder.answer(np.ascontiguousarray(signal), sorted(labels)), []
