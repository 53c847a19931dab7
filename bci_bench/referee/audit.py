"""The referee's whole procedure on one subject: fit, play, prove, diagnose, control."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from statistics import median
from typing import Any

import numpy as np

from bci_bench.data.recording import Recording
from bci_bench.protocol import FloatArray, IntArray
from bci_bench.referee import advice, cuts
from bci_bench.referee.diagnose import Diagnosis
from bci_bench.referee.match import Match, Pass
from bci_bench.referee.player import Fitted, Played, Player, opening
from bci_bench.referee.progress import Listener, Progress
from bci_bench.referee.verdict import Evidence, Timing, Verdict
from bci_bench.sandbox.failure import Failure
from bci_bench.splits.calibration import calibration_splits
from bci_bench.splits.split import Fold, Split
from bci_bench.tracks.schema import Track
from bci_bench.ways.table import score_answers
from bci_bench.ways.way import Scored, Sheet

N_RANDOM_CUTS, FEWEST_RANDOM_CUTS = 400, 100
MOST_NOTES = 10
FALSE_ACCUSATION = 1e-6
UNPROVED_CHUNK_SECONDS = 3 * cuts.LONG_SECONDS  # the longest that an audit sends
LATENCY_BLOCK_SECONDS, LATENCY_SIGNAL_SECONDS = 0.04, 60


@dataclass(frozen=True)
class Procedure:
    """What to do beyond playing and proving.

    strict: prove one sample at a time. refit: fit twice, to see that training repeats.
    latency: time short blocks. training_score: also score the data that was trained on.
    prove: if false, there is one fit and one pass, and no control and no `explain`.
    """

    control: bool = True
    strict: bool = False
    refit: bool = False
    latency: bool = False
    training_score: bool = False
    prove: bool = True


@dataclass(eq=False)
class Outcome:
    """`answers` are those of the last split's prove pass, one array for each test run.

    `libraries` and `blocks` say what code it ran on. `error` is a function's own exception.
    `notes` say which points of a calibration curve the data does not allow.
    """

    verdict: Verdict = field(default_factory=Verdict)
    scored: list[Scored] = field(default_factory=list)
    evidence: Evidence = field(default_factory=Evidence)
    timing: Timing = field(default_factory=Timing)
    insights: list[dict[str, Any]] = field(default_factory=list)
    answers: list[FloatArray] = field(default_factory=list)
    libraries: dict[str, str] = field(default_factory=dict)
    blocks: list[str] = field(default_factory=list)
    error: BaseException | None = None
    notes: list[str] = field(default_factory=list)


class Audit:
    def __init__(
        self,
        player: Player,
        track: Track,
        splits: Sequence[Split],
        seed: int,
        procedure: Procedure,
        listener: Listener | None = None,
    ) -> None:
        self.player, self.track, self.splits = player, track, splits
        self.seed, self.procedure = seed, procedure
        self.sfreq, self.outcome = player.task.sfreq, Outcome()
        self.progress = Progress(listener)
        self._last_fit: Fitted | None = None
        self._folds = [fold for split in splits for fold in split.folds]
        player.on_chunk = self.progress.advance
        # One fold's, one pair's or one new subject's training signal is another's test signal.
        player.trains_on_test_signal = len(self._folds) > 1 or track.scheme.trains_on_others

    def run(self) -> Outcome:
        outcome = self._audit_splits()
        outcome.evidence.warnings += self._doubts()
        if outcome.verdict.status == "ok" and self.track.split.train_trials:
            self._calibrate()
        return outcome

    def _audit_splits(self) -> Outcome:
        outcome = self.outcome
        try:
            for number, split in enumerate(self.splits):
                if len(self.splits) > 1:
                    self.progress.where = f"split {number + 1} of {len(self.splits)}, "
                self._audit_split(number, split)
        except Failure as failure:
            self._note_failure(failure)
        if outcome.verdict.status != "ok":
            outcome.scored, outcome.answers = [], []
        return outcome

    def _calibrate(self) -> None:
        """Each point is audited by itself. One that fails is reported, and costs only itself."""
        outcome, procedure = (
            self.outcome,
            Procedure(self.procedure.control, prove=self.procedure.prove),
        )
        splits, outcome.notes = calibration_splits(self.track, self.splits, self.sfreq)
        for split in splits:
            audit = Audit(self.player, self.track, [split], self.seed, procedure)
            audit.progress, audit._last_fit = self.progress, self._last_fit
            self.player.on_chunk, self.progress.where = self.progress.advance, f"{split.name}, "
            point = audit._audit_splits()
            outcome.scored += point.scored
            if point.verdict.transient:
                outcome.verdict, outcome.scored, outcome.answers = point.verdict, [], []
                return
            if point.verdict.status != "ok":
                failed = f"It has no score for {split.name}, where it {point.verdict.reason}"
                outcome.evidence.warnings.append(failed)

    def _doubts(self) -> list[str]:
        """Those that at least half of the subject's splits raise."""
        way, scored = self.track.way, self.outcome.scored
        counts = Counter(doubt for s in scored for doubt in way.doubts(s.metrics, s.arrays))
        return [doubt for doubt, count in counts.items() if 2 * count >= len(scored)]

    def _note_failure(self, failure: Failure) -> None:
        place = self.player.place
        has_line = re.search(r"\bline \d", failure.reason + failure.advice)
        if place and not has_line and failure.status != "skipped":
            failure.advice = f"{failure.advice} Look {place}.".lstrip()
        self.outcome.verdict = Verdict.of(failure, self.player.has_sent_test_signal)
        self.outcome.error = failure.error

    def _audit_split(self, number: int, split: Split) -> None:
        # Each step has its own generator, so that a seed gives the same cuts in every procedure.
        playing, proving, probing, dealing = np.random.default_rng([self.seed, number]).spawn(4)
        if self.procedure.prove:
            long_cuts = cuts.long_cuts(split.test, self.sfreq, playing)
        else:
            long_cuts = cuts.even_cuts(split.test, round(UNPROVED_CHUNK_SECONDS * self.sfreq))
        fits, done = self._fit(split, long_cuts)
        match = Match(self.player, self.track, split, fits)
        self.progress.begin("playing", match.runs)
        played = match.play(long_cuts, done=done)
        if self.procedure.refit and number == 0:
            self._refit(match, split, played, probing)
        if self.procedure.prove:
            sheet = self._prove(match, played, proving, probing)
        else:
            sheet, self.outcome.answers = match.score(played), played.answers
        self.outcome.evidence.answers += sum(run.n_samples for run in match.runs)
        self.outcome.timing.signal += sum(run.n_samples for run in match.runs) / self.sfreq
        self.outcome.timing.compute += played.seconds
        if self.procedure.prove and self.procedure.control and self.outcome.verdict.status == "ok":
            self._control(match, sheet, dealing)
        if self.procedure.latency and number == 0:
            self._time_blocks(fits[0], split)
        metrics, arrays = sheet.summary()
        if self.procedure.training_score:
            metrics[f"training_{self.track.way.score}"] = self._training_score(fits, playing)
        self.outcome.scored.append(Scored(split, metrics, arrays))

    def _fit(self, split: Split, ends: list[IntArray]) -> tuple[list[Fitted], list[Played | None]]:
        fits, done, is_pair = [], [], split.key.is_pair and not split.key.train_trials
        for number, (fold, span) in enumerate(zip(split.folds, split.spans, strict=True), 1):
            count = f" fold {number} of {len(split.folds)}" if len(split.folds) > 1 else ""
            self.progress.begin(f"fitting{count}")
            played: Played | None
            if self._is_played_again(fold):
                explain = self.procedure.prove and (is_pair or not self._last_fit)
                fitted, played = self.player.fit_once(fold, explain, ends[span])
            else:
                fitted, played = self.player.fit_and_play(fold, ends[span])
            fits.append(fitted)
            done.append(played)
            if fitted is not self._last_fit:
                self._note_fit(fitted, f", session {split.key.trained_on}" if is_pair else "")
        return fits, done

    def _is_played_again(self, fold: Fold) -> bool:
        """Whether its fit serves more than one pass, and so must be copied."""
        procedure = self.procedure
        if procedure.prove or procedure.latency or procedure.training_score:
            return True
        return self.player.is_shared or sum(other.train is fold.train for other in self._folds) > 1

    def _note_fit(self, fitted: Fitted, suffix: str) -> None:
        outcome, self._last_fit = self.outcome, fitted
        outcome.timing.fit += fitted.seconds
        outcome.insights += [item | {"title": item["title"] + suffix} for item in fitted.insights]
        outcome.evidence.warnings = _joined(outcome.evidence.warnings, fitted.notes.adjustments)
        outcome.timing.short_cuts = _joined(outcome.timing.short_cuts, fitted.notes.short_cuts)

    def _refit(self, match: Match, split: Split, played: Pass, rng: np.random.Generator) -> None:
        self.progress.begin("fitting a second time")
        fold = split.folds[0]
        fold_cuts = played.cuts[: len(fold.test)]
        again = self.player.play(self.player.fit((*fold.others, *fold.train)), fold.test, fold_cuts)
        diagnosis = Diagnosis(match, played, played, rng)
        diagnosis.require_same(again.answers, "fitted and played a second time, it gives")
        self.outcome.evidence.refitted = True

    def _prove(
        self, match: Match, played: Pass, proving: np.random.Generator, probing: np.random.Generator
    ) -> Sheet:
        claimed = match.score(played)
        if self.procedure.strict:
            ends = cuts.even_cuts(match.runs, 1)
        else:
            n_random = max(FEWEST_RANDOM_CUTS, N_RANDOM_CUTS // len(self.splits))
            ends = cuts.proving_cuts(match.runs, claimed.proof_samples, n_random, proving)
        self.progress.begin("proving", match.runs)
        try:
            proved = match.play(ends)
        except Failure as failure:
            if failure.status != "timed_out":
                self._convict_on_long_chunks(match, played, probing)
            failure.advice += " It passed with long chunks, but a chunk may be one sample."
            failure.advice = failure.advice.lstrip()
            raise
        self.progress.begin("comparing the passes")
        sheet = match.score(proved)
        agree = sheet.confirm(claimed)
        evidence = self.outcome.evidence
        evidence.forgiven_flips += Diagnosis(match, played, proved, probing).settle(agree)
        evidence.proved_answers += sum(map(len, ends))
        self.outcome.answers = proved.answers
        return sheet

    def _convict_on_long_chunks(self, match: Match, played: Pass, rng: np.random.Generator) -> None:
        """Code that needs the future often fails on a short chunk; the need is the real fault."""
        try:
            gentle = match.play(cuts.gentle_cuts(match.runs, self.sfreq, rng))
            Diagnosis(match, played, gentle, rng).settle(scores_agree=True)
        except Failure as failure:
            if failure.status == "looks_ahead":
                raise

    def _control(self, match: Match, sheet: Sheet, rng: np.random.Generator) -> None:
        self.progress.begin("playing the control", match.runs)

        def play(runs: list[Recording]) -> list[FloatArray]:
            return match.play(cuts.long_cuts(runs, self.sfreq, rng), runs).answers

        finding = sheet.control(play, FALSE_ACCUSATION / len(self.splits), rng)
        if finding.convicts:
            # It is not raised, as any other verdict on a later split comes first.
            self._note_failure(Failure("ignores_signal", finding.account, advice.IGNORES_SIGNAL))
        else:
            evidence = self.outcome.evidence
            evidence.control = evidence.control or finding.account
            evidence.control_is_weak |= finding.is_weak

    def _time_blocks(self, fitted: Fitted, split: Split) -> None:
        runs = opening(split.folds[0].test, round(LATENCY_SIGNAL_SECONDS * self.sfreq))
        self.progress.begin("timing short blocks", runs)
        block = max(1, round(LATENCY_BLOCK_SECONDS * self.sfreq))
        seconds = self.player.play(fitted, runs, cuts.even_cuts(runs, block)).seconds
        self.outcome.timing.latency_median = median(seconds)
        self.outcome.timing.latency_worst = max(seconds)

    def _training_score(self, fits: Sequence[Fitted], rng: np.random.Generator) -> float:
        """The mean over folds, on the subject's own runs if it trained on any."""
        scores = []
        for fitted in fits:
            runs = [run for run in fitted.train if not run.subject] or fitted.train
            played = self.player.play(fitted, runs, cuts.long_cuts(runs, self.sfreq, rng))
            scores.append(score_answers(self.track, self.sfreq, runs, played.answers).score)
        return float(np.mean(scores))


def _joined(earlier: list[str], later: list[str]) -> list[str]:
    return list(dict.fromkeys([*earlier, *later]))[:MOST_NOTES]
