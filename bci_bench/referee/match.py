"""One split with its folds fitted: the passes that the audit is made of."""

from collections.abc import Sequence
from dataclasses import dataclass

from bci_bench.data.recording import Recording
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.referee.player import Fitted, Played, Player
from bci_bench.splits.split import Split
from bci_bench.tracks.schema import Track
from bci_bench.ways.table import score_answers
from bci_bench.ways.way import Sheet


@dataclass(frozen=True, eq=False)
class Pass:
    """`cuts` and `answers` have one item for each test run of the split, folds in order."""

    cuts: Sequence[IntArray]
    answers: list[FloatArray]
    seconds: float


class Match:
    def __init__(self, player: Player, track: Track, split: Split, fits: Sequence[Fitted]) -> None:
        self.player, self.track, self.task = player, track, player.task
        self.split, self.runs = split, split.test
        self._folds = list(zip(split.spans, fits, strict=True))

    def play(
        self,
        cuts: Sequence[IntArray],
        runs: Sequence[Recording] | None = None,
        done: Sequence[Played | None] = (),
    ) -> Pass:
        """Play the test runs, or others in their places, each fold by a copy of its own.

        `done` has each fold's answers to these cuts, if they are there already.
        """
        answers, seconds = [], 0.0
        for number, (span, fitted) in enumerate(self._folds):
            played = done[number] if done else None
            played = played or self.player.play(fitted, (runs or self.runs)[span], cuts[span])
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
        return score_answers(self.track, self.task.sfreq, self.split, played.answers)
