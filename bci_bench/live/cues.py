"""From markers, which come before or after their signal, to the samples of the cues."""

import math
from bisect import insort
from collections.abc import Iterable

from bci_bench.data.readers.contents import annotation
from bci_bench.live.file import Description
from bci_bench.live.streams import Marker, log
from bci_bench.live.tally import Alarms, Tally
from bci_bench.live.timeline import Stretch

LATEST_SECONDS = 0.5
"""A later marker is dropped: its trial is no longer what the decoder learnt."""
_EARLIEST_SECONDS, _MOST_NAMED = 3600.0, 5


class Cues:
    def __init__(self, about: Description, hold: float, tally: Tally, alarms: Alarms) -> None:
        self._about, self._hold, self._tally, self._alarms = about, hold, tally, alarms
        self._half = 0.5 / about.task.sfreq
        self._waiting: list[Marker] = []
        self._strangers: set[str] = set()
        self._run_began, self._answered_to = math.inf, -math.inf

    def add(self, markers: Iterable[Marker]) -> None:
        for marker in markers:
            insort(self._waiting, marker, key=lambda marker: marker.stamp)

    def take(self, stretch: Stretch) -> tuple[dict[int, int], list[Marker]]:
        """The label at each of its samples that is a cue; and all markers whose time has come."""
        first, end = stretch.times[0] - self._half, stretch.times[-1] + self._half
        if stretch.starts_run:
            if first < self._answered_to - 2 * self._half:  # the clock went back
                self._drop_from(self._answered_to)
            self._run_began, self._answered_to = first, -math.inf
        self._drop_from(end + _EARLIEST_SECONDS)
        labels, due = dict[int, int](), []
        while self._waiting and self._time_of(self._waiting[0]) < end:
            due.append(self._waiting.pop(0))
            label, time = self._label_of(due[-1]), self._time_of(due[-1])
            if label is not None and self._is_usable(time):
                sample = int((stretch.times + self._half).searchsorted(time, "right"))
                labels.setdefault(sample, label)
        self._answered_to = end
        return labels, due

    def rest(self) -> list[Marker]:
        """Those that still wait, at the end."""
        waiting, self._waiting = self._waiting, []
        return waiting

    def lose(self, n_markers: int = 1) -> None:
        self._tally.lost_markers += n_markers
        self._alarms.warn(
            "A marker is lost, as there is no signal at its time. If all are, the two streams' "
            "stamps are not on one clock."
        )

    def _drop_from(self, time: float) -> None:
        while self._waiting and self._time_of(self._waiting[-1]) >= time:
            if self._label_of(self._waiting.pop()) is not None:
                self.lose()

    def _time_of(self, marker: Marker) -> float:
        return marker.stamp + self._about.cue_offset

    def _is_usable(self, time: float) -> bool:
        if time < self._run_began:
            self.lose()
            return False
        late = self._answered_to - time
        if late > 0:
            self._tally.late_markers += 1
            self._tally.lost_markers += late > LATEST_SECONDS
            self._alarms.warn(
                "A marker came %.0f ms after its sample was answered, so its cue is %s. "
                "With --hold %.2f it would have been in time.",
                1000 * late,
                "dropped" if late > LATEST_SECONDS else "that much late",
                self._hold + late + 0.02,
            )
        return late <= LATEST_SECONDS

    def _label_of(self, marker: Marker) -> int | None:
        known, spelt = self._about.markers, annotation(marker.name, 0.0)
        for name in (spelt.name, *spelt.aliases):
            if name in known:
                return known[name]
        if spelt.name not in self._strangers and len(self._strangers) < _MOST_NAMED:
            self._strangers.add(spelt.name)
            log.warning("The marker '%s' is no cue. Cues are: %s.", spelt.name, ", ".join(known))
        return None
