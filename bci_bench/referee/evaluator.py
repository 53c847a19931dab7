"""One submission before the referee, on one subject after another."""

from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np

from bci_bench.data.others import lent_to
from bci_bench.data.recording import Subject
from bci_bench.data.splits import make_splits
from bci_bench.files import hash_values
from bci_bench.protocol import Task
from bci_bench.referee.audit import Audit, Outcome, Procedure
from bci_bench.referee.carry_over import check_first_fit_again, note_shared_state
from bci_bench.referee.player import Player
from bci_bench.referee.progress import Listener
from bci_bench.referee.verdict import Verdict
from bci_bench.sandbox.child import Launcher
from bci_bench.sandbox.host import Host
from bci_bench.sandbox.launcher import ForkServers, open_launcher
from bci_bench.sandbox.limits import NOT_SANDBOXED, Limits
from bci_bench.sandbox.local import LocalHost
from bci_bench.sandbox.packages import what_ran
from bci_bench.sandbox.remote import RemoteHost
from bci_bench.sandbox.shared_state import SharedState
from bci_bench.sandbox.submission import Submission
from bci_bench.splits.split import Split
from bci_bench.tracks.schema import Track

NOT_AUDITED, NO_EEG = "not audited", "no EEG"
_Play = Callable[[bool], tuple[Outcome, Player]]


@dataclass(frozen=True)
class Others:
    """`tested` share one fit, which learns from the other `subjects`."""

    tested: tuple[str, ...]
    subjects: Sequence[Subject] = ()

    def task(self, track: Track, subject: Subject) -> Task:
        return replace(subject.task(track), subject=",".join(self.tested))

    def splits(self, track: Track, subject: Subject) -> list[Split]:
        return make_splits(track, subject, [lent_to(subject, other) for other in self.subjects])


class Evaluator:
    """Keeps the slow imports warm from one subject to the next. Use it in a `with` block.

    Evaluators that share `servers` also share the imports of the scientific libraries.
    A function runs in this process, where `limits`, `hidden` and `servers` have no part.
    """

    def __init__(
        self,
        submission: Submission,
        track: Track,
        limits: Limits,
        hidden: Iterable[Path],
        servers: ForkServers | None = None,
    ) -> None:
        self.submission, self.track, self.limits = submission, track, limits
        self._hidden = list(hidden)
        self._refusal = submission.refusal(**track.way.demands)
        self._launcher: Launcher | None = None
        self._players: dict[bool, tuple[object, Player]] = {}
        self._state = SharedState(submission.build)
        with ExitStack() as opened:
            if not self._refusal and not submission.build:
                servers = servers or opened.enter_context(ForkServers())
                self._launcher = open_launcher(submission, limits, self._hidden, servers)
                opened.callback(self._launcher.close)
            self._opened = opened.pop_all()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._opened.close()

    @property
    def sandbox(self) -> str:
        if self._refusal:
            return "not run"
        return self._launcher.sandbox if self._launcher else NOT_SANDBOXED

    def shown(self, subject: Subject) -> Subject:
        """The channels that this submission may see. They are flat if it uses no EEG."""
        subject = subject if self.submission.uses_eog else subject.without_eog()
        if self.submission.uses_eeg:
            return subject
        flat = (replace(run, signal=np.zeros_like(run.signal)) for run in subject.recordings)
        return replace(subject, recordings=tuple(flat))

    def audit(
        self,
        subject: Subject,
        seed: int,
        procedure: Procedure,
        settings: str = "",
        others: Others | None = None,
        progress: Listener | None = None,
    ) -> tuple[Outcome, str]:
        """The outcome, and what the submission printed. A function's exception is raised."""
        if self._refusal:
            return self._with_what_ran(Outcome(verdict=Verdict.of(self._refusal))), ""
        subject, others = self.shown(subject), others or Others((subject.name,))
        if self.track.scheme.trains_on_others and not others.subjects:
            reason = "has nobody to learn from: no other subject has this one's rate and channels"
            return self._with_what_ran(Outcome(Verdict(status="skipped", reason=reason))), ""
        splits = others.splits(self.track, subject)
        if self.track.way.has_a_clock and not self.submission.uses_eeg:
            procedure = replace(procedure, control=False)

        def play(afresh: bool) -> tuple[Outcome, Player]:
            player = self._player(subject, settings, others, afresh)
            return Audit(player, self.track, splits, seed, procedure, progress).run(), player

        if self.submission.build:
            n_fits = len({id(fold.train) for split in splits for fold in split.folds})
            outcome, player = self._play_function(play, refit=procedure.prove and n_fits > 1)
        else:
            outcome, player = self._play_file(play)
        if outcome.error:
            outcome.error.add_note(f"{self.submission.name} {outcome.verdict.reason}")
            if outcome.verdict.advice and len(outcome.error.__notes__) == 1:  # or a block gave it
                outcome.error.add_note(outcome.verdict.advice)
            raise outcome.error
        return self._with_what_ran(outcome, player.host.imported), player.log.take()

    def _play_file(self, play: _Play) -> tuple[Outcome, Player]:
        try:
            return play(False)
        except ConnectionError as error:
            # On macOS a system library can kill a process just because it was forked.
            if not self._launcher or not self._launcher.can_do_without_fork:
                raise
            self._launcher = open_launcher(self.submission, self.limits, self._hidden, servers=None)
            self._opened.callback(self._launcher.close)
            self._players.clear()
            outcome, player = play(False)
            printed = f"Starting again without fork, since {error}.\n{player.log.take()}"
            player.log.add(printed.encode())
            return outcome, player

    def _play_function(self, play: _Play, refit: bool) -> tuple[Outcome, Player]:
        """If its decoders met what earlier ones had left, it is played again without that.

        The first time still counts for the caller, who finds a log or a counter as it left them.
        """
        state = self._state
        with state.watched():
            outcome, player = play(False)
            if outcome.error or not (state.met or refit):
                return outcome, player
            with state.set_aside():
                if names := state.met:
                    as_it_came, (outcome, player) = outcome, play(True)
                    note_shared_state(outcome, as_it_came, names, self.track.way.score)
                if refit and outcome.verdict.status == "ok":
                    check_first_fit_again(outcome, player)
        return outcome, player

    def _with_what_ran(self, outcome: Outcome, imported: Iterable[str] = ()) -> Outcome:
        """A function never reaches a board, so it is spared the search."""
        if not self.submission.build:
            has_failed = outcome.verdict.status != "ok"
            outcome.libraries, outcome.blocks = what_ran(self.submission, imported, has_failed)
        return outcome

    def _player(self, subject: Subject, settings: str, others: Others, afresh: bool) -> Player:
        """New subjects that are held out together get the same one, and so share its fit."""
        task = others.task(self.track, subject)
        key = task, settings, [other.name for other in others.subjects]
        last = self._players.get(afresh)
        if len(others.tested) == 1 or not last or last[0] != key:
            player = Player(self._host(task, settings, afresh), is_shared=len(others.tested) > 1)
            player.keeps_first_pass = bool(self.submission.build)
            self._players[afresh] = key, player
        return self._players[afresh][1]

    def _host(self, task: Task, settings: str, afresh: bool) -> Host:
        if self.submission.build:
            before_each = self._state.reset if afresh else self._state.look
            return LocalHost(self.submission.build, task, settings, before_each)
        assert self._launcher
        return RemoteHost(self._launcher, self.submission, task, self.limits, settings)

    def backing(
        self, outcome: Outcome, subject: Subject, others: Others | None = None, strict: bool = False
    ) -> list[str]:
        """How far the headline is backed."""
        if outcome.verdict.status != "ok":
            return [NOT_SANDBOXED] if self.sandbox == NOT_SANDBOXED else []
        everyone = (subject, *(others.subjects if others else ()))
        proof = "proved" if strict or self.track.way.proves_scores else "sampled"
        marks = {
            proof if outcome.evidence.proved_answers else NOT_AUDITED: True,
            "cross-validated": all(scored.split.cross_validated for scored in outcome.scored),
            **{mark: True for person in everyone for mark in person.marks},
            NO_EEG: not self.submission.uses_eeg,
            NOT_SANDBOXED: self.sandbox == NOT_SANDBOXED,
        }
        return [mark for mark, applies in marks.items() if applies]


def derived_seed(data_digest: str, submission: Submission) -> int:
    """Repeats exactly, yet no submission can work it out without the test data."""
    return int(hash_values(data_digest, submission.sha256)[:8], 16)
