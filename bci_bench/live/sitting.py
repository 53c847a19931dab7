"""One live sitting: from the inlets, through the decoder, to the outlets."""

import math
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Self

import numpy as np

from bci_bench.data.readers.clock import RATE_TOLERANCE
from bci_bench.errors import InputError
from bci_bench.live.cues import Cues
from bci_bench.live.decoder import LoadedDecoder
from bci_bench.live.intake import known_unit, require_unit
from bci_bench.live.mending import Mender
from bci_bench.live.playing import Commands, LivePlayer
from bci_bench.live.recorder import Recorder
from bci_bench.live.streams import Network, Stream, log
from bci_bench.live.tally import Alarms, Tally
from bci_bench.live.timeline import Stretch, Timeline
from bci_bench.protocol import FloatArray
from bci_bench.scoring.guesses import guess

LONGEST_LAG_SECONDS = 0.5
_SILENT_SECONDS, _RATE_SECONDS = 1.0, 10.0
_WAIT_SECONDS, _WAIT_WHILE_HOLDING_SECONDS = 0.05, 0.002


@dataclass(frozen=True)
class Setup:
    """The options of `bci-bench live`. `unit` and `channels` overrule what the stream states."""

    eeg: str
    markers: str = ""
    unit: str = ""
    channels: tuple[str, ...] = ()
    any_size: bool = False
    hold: float = 0.0
    outlet: str = "bci-bench"
    record: Path | None = None


class Sitting:
    """Use it in a `with` block, and call `step` again and again."""

    def __init__(self, decoder: LoadedDecoder, network: Network, setup: Setup) -> None:
        self._decoder, self._network, self._setup = decoder, network, setup
        task = self._task = decoder.task
        self._unit = setup.unit and require_unit(setup.unit)
        if setup.outlet in (setup.eeg, setup.markers) or setup.eeg == setup.markers:
            raise InputError("--eeg, --markers and --outlet are three streams. Give each its name.")
        self.tally, self._alarms = Tally(), Alarms(network.now)
        self.recorder = Recorder(setup.record) if setup.record else None
        self._cues = Cues(decoder.description, setup.hold, self.tally, self._alarms)
        self._player = LivePlayer(decoder, self.tally, self._alarms)
        self._timeline = Timeline(task.sfreq, setup.hold)
        self._source: Stream | None = None
        self._heard_at, self._last_time, self._n_lost = math.inf, math.nan, 0
        blank = ("",) * len(task.outputs)
        scores = Stream(setup.outlet, task.sfreq, task.outputs, blank, blank)
        self._scores = network.signal_outlet(scores, "Scores", "float64")
        self._commands = network.marker_outlet(f"{setup.outlet}-commands") if task.step else None
        self._markers = network.marker_inlet(setup.markers) if setup.markers else None
        self._eeg = network.signal_inlet(setup.eeg)
        if task.kind == "cued" and not setup.markers:
            log.warning(
                "With no --markers there are no cues. A decoder that waits for one is mute."
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """What is still held back is recorded, and no longer answered."""
        if self.recorder:
            for stretch in self._timeline.release(math.inf):
                self.recorder.write(
                    self._stream, stretch.signal, stretch.stamps, stretch.starts_run
                )
            self.recorder.mark(self._cues.rest())
            self.recorder.close()

    def step(self) -> None:
        """Answer what has come. It returns within a moment, whether or not anything has."""
        is_holding = self._timeline.is_waiting
        block = self._eeg.pull(_WAIT_WHILE_HOLDING_SECONDS if is_holding else _WAIT_SECONDS)
        now = self._network.now()
        if self._markers:
            self._cues.add(self._markers.pull())
        if block:
            if block.stream is not self._source:
                self._connect(block.stream)
            self._timeline.add(block, now)
            self._heard_at = now
        elif now - self._heard_at > _SILENT_SECONDS:
            self._heard_at, self.tally.guess = math.inf, ""
            log.warning("'%s' has sent nothing for %g s.", self._setup.eeg, _SILENT_SECONDS)
        for stretch in self._timeline.release(now):
            self._take(stretch)

    def _connect(self, source: Stream) -> None:
        for stretch in self._timeline.release(math.inf):
            self._take(stretch)
        setup, n_channels = self._setup, len(source.ch_names)
        names = setup.channels or source.ch_names
        if len(names) != n_channels:
            raise InputError(
                f"--channels names {len(names)}, and '{source.name}' has {n_channels}. "
                "Name them all, in order."
            )
        units = tuple(self._unit or known_unit(stated) or "uV" for stated in source.units)
        self._intake = self._decoder.intake(names, source.sfreq, units, setup.any_size)
        self._source, self._stream = source, replace(source, ch_names=names, units=units)
        self._n_lost += self._timeline.n_skipped
        self._timeline = Timeline(self._task.sfreq, setup.hold)

    def _take(self, stretch: Stretch) -> None:
        labels, markers = self._cues.take(stretch)
        if self.recorder:  # first, in case the decoder brings the process down
            self.recorder.write(self._stream, stretch.signal, stretch.stamps, stretch.starts_run)
            self.recorder.mark(markers)
        if stretch.starts_run:
            self._start_run(stretch.times[0] - self._last_time - 1 / self._task.sfreq)
        signal = self._intake.convert(stretch.signal)
        missing = ~np.isfinite(signal)
        signal, is_blank = self._mender.mend(signal, missing)
        self._intake.check_size(signal)
        labels = labels if self._task.kind == "cued" else {}
        edges = [0, *(np.flatnonzero(is_blank[1:] != is_blank[:-1]) + 1).tolist(), len(is_blank)]
        for start, stop in pairwise(edges):
            inside = {at - start: label for at, label in labels.items() if start <= at < stop}
            self._answer(signal[:, start:stop], stretch.stamps[start:stop], inside, is_blank[start])
        self._last_time = stretch.times[-1]
        self._count_losses(missing)
        self._watch_the_clock(stretch)

    def _start_run(self, gap: float) -> None:
        self._player.end_run()
        self._mender = Mender(len(self._task.ch_names), self._task.sfreq)
        if gap < -1 / self._task.sfreq:
            self._alarms.warn("The stamps went back by %.2f s. A new run starts.", -gap)
        elif not math.isnan(gap):
            self._n_lost += max(0, round(gap * self._task.sfreq))
            self._alarms.warn("%.2f s of signal is missing. A new run starts.", gap)

    def _answer(
        self, signal: FloatArray, stamps: FloatArray, labels: dict[int, int], is_blank: bool
    ) -> None:
        if is_blank:
            self._player.end_run()
            scores, commands = self._player.no_answers(len(stamps)), Commands()
            if labels:
                self._cues.lose(len(labels))
        else:
            scores, commands = self._player.play(signal, labels)
        self._scores.push(scores, stamps)
        outputs = self._task.outputs
        if commands and self._commands:
            samples = [sample for sample, _ in commands]
            self._commands.push([[outputs[output]] for _, output in commands], stamps[samples])
            self.tally.commands += len(commands)
        self.tally.samples += len(stamps)
        self.tally.guess = "no answer" if np.isnan(scores[-1, 0]) else outputs[guess(scores[-1])]

    def _count_losses(self, missing: np.ndarray) -> None:
        self.tally.lost_samples = self._n_lost + self._timeline.n_skipped
        if missing.any():
            self.tally.bad_samples += int(missing.any(axis=0).sum())
            names = np.array(self._task.ch_names)[missing.any(axis=1)]
            self._alarms.warn("NaN or infinity in %s. The last value is held.", ", ".join(names))

    def _watch_the_clock(self, stretch: Stretch) -> None:
        now, tally, sfreq = self._network.now(), self.tally, self._task.sfreq
        first, last = stretch.times[[0, -1]].tolist()
        # The backlog shows a lag even where the stamps are on a clock of their own.
        tally.lag = max(now, last) - first
        tally.worst_lag = max(tally.worst_lag, tally.lag)
        if last - now > LONGEST_LAG_SECONDS:
            self._alarms.warn(
                "The stamps are %.1f s ahead of the clock, so the lag may be more than is shown.",
                last - now,
            )
        elif tally.lag > self._setup.hold + LONGEST_LAG_SECONDS:
            self._alarms.warn(
                "Falling behind: the signal just answered was %.1f s old. Close other programs, "
                "or use a quicker decoder.",
                tally.lag,
            )
        rate = self._timeline.measured_rate(_RATE_SECONDS)
        if rate and abs(rate - sfreq) > RATE_TOLERANCE * sfreq:
            self._alarms.warn(
                "The stream states %g Hz, but delivers %.4g samples a second. The answers cannot "
                "be trusted: check the amplifier's rate and its link.",
                sfreq,
                rate,
            )
