"""Evaluating a lineup's submissions on its prepared data, and storing the records."""

from pathlib import Path

from bci_bench.data.others import group_of
from bci_bench.data.recording import Subject
from bci_bench.evaluation.evaluating import Evaluation, evaluate_subject
from bci_bench.evaluation.request import describe_subjects, limit_options, limits_of
from bci_bench.files import write_file
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import Evaluator, Others, derived_seed
from bci_bench.results.model import Result
from bci_bench.results.store import save_result
from bci_bench.sandbox.launcher import ForkServers
from bci_bench.sandbox.submission import Submission
from bci_bench.workspace.attempts import note_version
from bci_bench.workspace.lineup import Lineup, Variant
from bci_bench.workspace.records import as_record, portable

_PROCEDURES = {"board": Procedure(), "sweep": Procedure(control=False, training_score=True)}


class Judge:
    """Keeps the last submission's processes, since its own imports can take many seconds."""

    def __init__(self) -> None:
        self._open: tuple[object, Evaluator] | None = None
        self._servers = ForkServers()
        self._others: dict[tuple[str, str], Subject] = {}

    def play(
        self, lineup: Lineup, variant: Variant, submission: Submission, name: str
    ) -> Evaluation:
        evaluator, subject = self._evaluator(lineup, submission), lineup.load(name)
        seed = derived_seed(lineup.data_now(name, None).data_sha256, submission)
        others, procedure = self._others_of(lineup, submission, name), _PROCEDURES[lineup.purpose]
        return evaluate_subject(evaluator, subject, others, procedure, seed, variant.settings)

    def play_and_store(
        self, lineup: Lineup, variant: Variant, submission: Submission, name: str
    ) -> Result:
        evaluation = self.play(lineup, variant, submission, name)
        result, reference = evaluation.result, portable(lineup, variant.reference)
        if lineup.registered.get(variant.name) != variant.path:
            # A bare name in a record means the registered submission, so a folder gets its "./".
            reference = f"./{reference}" if reference == variant.name else reference
            result.submission.path = result.submission.reference = reference
        result = as_record(lineup, result, submission, _command(lineup, reference, result))
        folder = lineup.folder / variant.folder
        log = folder.parent.with_name("logs") / folder.name / f"{name}.log"
        if evaluation.printed:
            write_file(log, evaluation.printed)
        else:
            log.unlink(missing_ok=True)
        if lineup.purpose == "board":
            note_version(lineup.folder, result, lineup.load(name), lineup.track)
        save_result(folder, result, evaluation.outcome.scored if lineup.purpose == "board" else [])
        return result

    def close(self) -> None:
        self.dismiss()
        self._servers.close()

    def dismiss(self) -> None:
        """End the last submission's processes."""
        self._others = {}
        if self._open:
            evaluator, self._open = self._open[1], None
            evaluator.close()

    def _evaluator(self, lineup: Lineup, submission: Submission) -> Evaluator:
        key = id(lineup), submission.path, submission.sha256, lineup.limits
        if not self._open or self._open[0] != key:
            self.dismiss()
            hidden = [lineup.data_folder, lineup.results_folder]
            hidden += [path for name in lineup.subjects for path in _files_of(lineup, name)]
            evaluator = Evaluator(submission, lineup.track, lineup.limits, hidden, self._servers)
            self._open = key, evaluator
        return self._open[1]

    def _others_of(self, lineup: Lineup, submission: Submission, name: str) -> Others:
        """Subjects that are held out together have the same others, which are loaded once."""
        if not lineup.needs_others(submission):
            return Others((name,))
        names = lineup.others(name, submission.uses_eog)
        keys = [(other, lineup.data_now(other, None).data_sha256) for other in names]
        self._others = {key: self._others.get(key) or lineup.load(key[0]) for key in keys}
        return Others(group_of(lineup.track, name, lineup.subjects), list(self._others.values()))


def _files_of(lineup: Lineup, subject: str) -> list[Path]:
    if prepared := lineup.prepared(subject):
        return [lineup.source.root / name for name in prepared.files]
    return (lineup.source.files(subject) or []) if lineup.source.has_files(subject) else []


def _command(lineup: Lineup, reference: str, result: Result) -> list[str]:
    """The words that repeat this evaluation."""
    limits = limit_options(lineup.limits, limits_of(lineup.track))
    if lineup.purpose == "sweep":
        return ["sweep", *lineup.command_words, *limits]
    words = ["audit", reference, "--track", lineup.track.reference, "--subjects", result.subject]
    words += ["--seed", str(result.provenance.seed)]
    if result.others:
        words += ["--others", describe_subjects(lineup.subjects)]
    return [*words, *lineup.data_option, *limits]
