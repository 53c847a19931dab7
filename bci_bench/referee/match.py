"""One split with its folds fitted: the passes that the audit is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from bci_bench.data.recording import Recording
from bci_bench.data.splits import Split
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.referee.player import Fitted, Player
from bci_bench.referee.scoresheet import Sheet, score_answers
from bci_bench.tracks.schema import Track


@dataclass(frozen=True, eq=False)
class Pass:
    """`cuts` and `answers` have one item for each test run of the split, folds in order."""

    cuts: Sequence[IntArray]
    answers: list[FloatArray]
    seconds: float


class Match:
    def __init__(self, player: Player, track: Track, split: Split, fits: Sequence[Fitted]) -> None:
        self.player, self.track, self.task = player, track, player.task
        self.runs = split.test
        self._folds, first = [], 0
        for fold, fitted in zip(split.folds, fits, strict=True):
            self._folds.append((slice(first, first + len(fold.test)), fitted))
            first += len(fold.test)

    def play(self, cuts: Sequence[IntArray], runs: Sequence[Recording] | None = None) -> Pass:
        """Play the test runs, or others in their places, each fold by a copy of its own."""
        answers, seconds = [], 0.0
        for span, fitted in self._folds:
            played = self.player.play(fitted, (runs or self.runs)[span], cuts[span])
            answers += played.answers
            seconds += sum(played.seconds)
        return Pass(cuts, answers, seconds)

    def replay(self, cuts: Sequence[IntArray], index: int, altered: Recording) -> FloatArray:
        """Play a fold as far as its run `index`, which is `altered` and may end early."""
        span, fitted = next(fold for fold in self._folds if index < fold[0].stop)
        before = slice(span.start, index)
        ends = cuts[index][cuts[index] <= altered.n_samples]
        played = self.player.play(fitted, [*self.runs[before], altered], [*cuts[before], ends])
        return played.answers[-1]

    def habits(self) -> list[str]:
        return self.player.habits(self._folds[0][1])

    def score(self, played: Pass) -> Sheet:
        return score_answers(self.track, self.task.sfreq, self.runs, played.answers)
