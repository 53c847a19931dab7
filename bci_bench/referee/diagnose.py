"""Why two passes over the same signal disagree."""

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce

import numpy as np

from bci_bench.protocol import BoolArray, FloatArray
from bci_bench.referee import advice
from bci_bench.referee.compare import Differ, Yardstick
from bci_bench.referee.match import Match, Pass
from bci_bench.referee.probe import Leak, Probe
from bci_bench.referee.verdict import Trace
from bci_bench.sandbox.failure import Failure
from bci_bench.scoring.detection import episodes

N_PROBED_ENDS = 4
FORGIVEN_SHARE_OF_SAMPLES = 1e-3
FORGIVEN_SHARE_OF_CHUNKS = 0.01
_FEWEST_HIDDEN_CHANGES = 3
_TRACE_SECONDS = 1.5
_OPENING_SECONDS = (0.5, 3.0)


class Diagnosis:
    """`first` is the play pass, and `second` a pass with other chunks."""

    def __init__(self, match: Match, first: Pass, second: Pass, rng: np.random.Generator) -> None:
        self.match, self.first, self.second, self.rng = match, first, second, rng
        self.yardstick = Yardstick(first.answers, match.track.way.decide)
        self.differ: Differ = self.yardstick.values_differ

    def settle(self, scores_agree: bool) -> int:
        """Raise a `Failure`, or return how many isolated flips of a hard label were forgiven."""
        masks = self._differences(self.second.answers)
        visible = any(mask.any() for mask in masks)
        if not visible:
            if scores_agree and self.match.track.way.proves_scores:
                return 0
            # A look-ahead can hide below the tolerance and still reorder the answers.
            self.differ = self.yardstick.decisions_differ
            masks = self._differences(self.second.answers)
            if scores_agree and len(self._differing_ends(masks)) < _FEWEST_HIDDEN_CHANGES:
                return 0
        again = self.match.play(self.first.cuts).answers
        self.require_same(again, "the same chunks, played again, give")
        self._require_no_leak(self._suspects(masks), masks)
        if scores_agree and not visible:
            return 0
        n_flips = sum(len(episodes(mask)) for mask in masks)
        if scores_agree and self._are_isolated(masks, n_flips):
            return n_flips
        self._require_no_leak(self._openings(), masks)
        raise self._chunk_dependent(masks)

    def require_same(self, answers: Sequence[FloatArray], cause: str) -> None:
        """Raise `not_repeatable` unless `answers` are the play pass's, as far as they go."""
        if found := _first(self._differences(answers)):
            index, sample = found
            lines = {"first time": self.first.answers[index], "second time": answers[index]}
            raise Failure(
                status="not_repeatable",
                reason=f"is not repeatable: {cause} another answer at {self._place(index, sample)}",
                advice=advice.UNREPEATABLE,
                trace=self._trace(index, sample, lines, sample, "first difference"),
            )

    def _differences(self, answers: Sequence[FloatArray]) -> list[BoolArray]:
        pairs = zip(self.first.answers, answers, strict=False)
        return [_in_any_column(self.differ(ours, theirs)) for ours, theirs in pairs]

    def _differing_ends(self, masks: list[BoolArray]) -> list[tuple[int, int]]:
        """Samples that the second pass answered with no future, and the first with one."""
        return [
            (index, int(end) - 1)
            for index, mask in enumerate(masks)
            for end in np.setdiff1d(self.second.cuts[index], self.first.cuts[index])
            if mask[end - 1]
        ]

    def _suspects(self, masks: list[BoolArray]) -> Iterator[tuple[Pass, int, int]]:
        def gap(end: tuple[int, int]) -> float:
            first, second = (played.answers[end[0]][end[1]] for played in (self.first, self.second))
            return float(np.abs(first - second).max())

        if ends := self._differing_ends(masks):
            drawn = [ends[i] for i in self.rng.permutation(len(ends))[: N_PROBED_ENDS - 1]]
            for index, sample in dict.fromkeys([max(ends, key=gap), *drawn]):
                yield self.first, index, sample
        if found := _first(masks):
            for played in (self.first, self.second):
                if found[1] + 1 not in played.cuts[found[0]]:
                    yield played, *found

    def _openings(self) -> Iterator[tuple[Pass, int, int]]:
        """A run's start is where code takes its first mean, and few boundaries fall there."""
        for seconds in _OPENING_SECONDS:
            if (sample := round(seconds * self.match.task.sfreq)) + 1 < self.first.cuts[0][0]:
                yield self.first, 0, sample

    def _require_no_leak(
        self, places: Iterable[tuple[Pass, int, int]], masks: list[BoolArray]
    ) -> None:
        probe = Probe(self.match, self.differ, self.rng)
        for place in places:
            if leak := probe.leak(*place):
                raise self._looks_ahead(probe, leak, masks)

    def _looks_ahead(self, probe: Probe, leak: Leak, masks: list[BoolArray]) -> Failure:
        sfreq, note = self.match.task.sfreq, ""
        cause = advice.cause_of_look_ahead(self.match.habits())
        mover, rule = "signal and cues", advice.LATER_SIGNAL
        if narrowed := probe.by_signal(leak):
            leak, mover = narrowed, "signal"
            if not cause and (n_samples := probe.faulty_start(leak, self._differing_ends(masks))):
                rule = advice.START_OF_RUN
                note = f". It was seen to do so only in a run's first {n_samples / sfreq:.3g} s"
        elif narrowed := probe.by_cues(leak):
            leak, mover, rule = narrowed, "cues", advice.LATER_CUE
            note = ", but not with the signal"
        index, sample, ahead = leak.index, leak.sample, leak.sample + 1 - leak.earliest
        reach = f"{ahead / sfreq:.3g} s ({ahead} sample{'s' if ahead > 1 else ''})"
        real = leak.played.answers[index][: len(leak.answers)]
        lines = {"real future": real, "other future": leak.answers}
        return Failure(
            status="looks_ahead",
            reason=f"looks ahead: its answer at {self._place(index, leak.earliest)} changes "
            f"with {mover} {reach} later{note}",
            advice=cause or rule,
            trace=self._trace(index, sample, lines, sample + 1, "future changed from here"),
        )

    def _are_isolated(self, masks: list[BoolArray], n_flips: int) -> bool:
        n_chunks = sum(map(len, self.second.cuts))
        return (
            self.yardstick.is_hard
            and n_flips <= max(2, FORGIVEN_SHARE_OF_CHUNKS * min(n_chunks, 1000))
            and np.concatenate(masks).mean() <= FORGIVEN_SHARE_OF_SAMPLES
        )

    def _chunk_dependent(self, masks: list[BoolArray]) -> Failure:
        cure = advice.cause_of_chunk_dependence(self.match.habits()) or advice.CHUNKS
        reason = "depends on how the signal is cut into chunks"
        if not (found := _first(masks)):
            return Failure("chunk_dependent", f"{reason}: its score changes", cure)
        index, sample = found
        ends = np.r_[0, self.first.cuts[index], self.second.cuts[index]]
        lines = {
            "long chunks": self.first.answers[index],
            "other chunks": self.second.answers[index],
        }
        return Failure(
            status="chunk_dependent",
            reason=f"{reason}: {np.concatenate(masks).mean():.2%} of its answers change, "
            f"first at {self._place(index, sample)}",
            advice=cure,
            trace=self._trace(index, sample, lines, ends[ends <= sample].max(), "chunk starts"),
        )

    def _place(self, index: int, sample: int) -> str:
        run = self.match.runs[index]
        return f"{(run.offset + sample) / self.match.task.sfreq:.2f} s of {run.place}"

    def _trace(
        self, index: int, sample: int, lines: dict[str, FloatArray], marker: int, label: str
    ) -> Trace:
        run, task = self.match.runs[index], self.match.task
        one, other = lines.values()
        reach = round(_TRACE_SECONDS * task.sfreq)
        shown = np.arange(max(0, sample - reach), min(len(one), sample + reach // 3))
        past = shown[shown <= sample]
        column = int(np.abs(one[past] - other[past]).max(axis=0).argmax())
        return Trace(
            place=run.place,
            output=task.outputs[column],
            times=((run.offset + shown) / task.sfreq).tolist(),
            lines={name: answers[shown, column].tolist() for name, answers in lines.items()},
            marker=(run.offset + max(marker, shown[0])) / task.sfreq,
            marker_label=label if marker >= shown[0] else f"{label} earlier",
        )


def _in_any_column(differ: BoolArray) -> BoolArray:
    """`any(axis=1)`, which NumPy does slowly on so few columns."""
    return reduce(np.logical_or, differ.T)


def _first(masks: list[BoolArray]) -> tuple[int, int] | None:
    return next(
        ((index, int(mask.argmax())) for index, mask in enumerate(masks) if mask.any()), None
    )
