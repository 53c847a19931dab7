"""A decoder on live signal: its answers, and what follows from them by the referee's rules."""

from itertools import pairwise

import numpy as np

from bci_bench.live.decoder import LoadedDecoder
from bci_bench.live.tally import Alarms, Tally
from bci_bench.printing import printable
from bci_bench.protocol import FloatArray, Task
from bci_bench.referee.feedback import labels_by_chunk_end
from bci_bench.scoring.commands import CuedCommands, SelfPacedCommands

Commands = list[tuple[int, int]]
"""For each, its sample of the chunk and its output."""


class LivePlayer:
    def __init__(self, decoder: LoadedDecoder, tally: Tally, alarms: Alarms) -> None:
        self._decoder, self._task, self._tally, self._alarms = decoder, decoder.task, tally, alarms
        self._is_running = False

    def end_run(self) -> None:
        self._is_running = False

    def play(self, signal: FloatArray, labels: dict[int, int]) -> tuple[FloatArray, Commands]:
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
        """As under the referee, a trial ends with its run: no label or command follows a gap."""
        self._decoder.start_run()
        self._is_running, self._n_answered = True, 0
        self._untold: dict[int, list[int]] = {}
        self._commands = _reader_of_commands(self._task)
        self._tally.runs += 1

    def _play(self, signal: FloatArray, labels: dict[int, int]) -> tuple[FloatArray, Commands]:
        first, cues, pieces = self._n_answered, sorted(labels), []
        self._n_answered += signal.shape[1]
        self._untold |= labels_by_chunk_end(
            self._task, [first + cue for cue in cues], [labels[cue] for cue in cues]
        )
        ends = sorted({self._n_answered, *(end for end in self._untold if end < self._n_answered)})
        for start, stop in pairwise([0, *(end - first for end in ends)]):
            inside = [cue - start for cue in cues if start <= cue < stop]
            pieces.append(self._decoder.answer(np.ascontiguousarray(signal[:, start:stop]), inside))
            for label in self._untold.pop(first + stop, ()):
                self._decoder.feedback(label)
        scores = np.concatenate(pieces)
        given = self._commands.feed(scores, np.array(cues, np.int64)) if self._commands else []
        return scores, [(command.sample - first, command.output) for command in given]


def _reader_of_commands(task: Task) -> CuedCommands | SelfPacedCommands | None:
    if task.step is None:
        return None
    if task.kind == "cued":
        return CuedCommands(task.sfreq, task.step, task.window[1])
    return SelfPacedCommands(task.sfreq, task.step, task.refractory or 0.0)
