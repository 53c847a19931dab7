"""Evaluating a lineup's submissions on its prepared data, and storing the records."""

from dataclasses import replace
from pathlib import Path

from bci_bench.data.recording import Subject
from bci_bench.evaluation.evaluating import Assignment, Evaluation, Judge
from bci_bench.evaluation.repeating import Repeat
from bci_bench.evaluation.subjects import Subjects
from bci_bench.files import write_file
from bci_bench.referee.audit import Procedure
from bci_bench.results.model import Result
from bci_bench.results.store import save_result
from bci_bench.sandbox.submission import Submission
from bci_bench.workspace.attempts import note_version
from bci_bench.workspace.lineup import Lineup, Variant
from bci_bench.workspace.records import as_record, portable

_PROCEDURES = {"board": Procedure(), "sweep": Procedure(control=False, training_score=True)}


class PreparedSubjects(Subjects):
    """A lineup's, from the copies that its results folder keeps."""

    def __init__(self, lineup: Lineup) -> None:
        super().__init__(lineup.source, lineup.subjects, lineup.subjects)
        self.lineup = lineup

    def load(self, name: str) -> Subject:
        return self.lineup.load(name)

    def digest(self, name: str) -> str:
        return self.lineup.data_now(name, None).data_sha256

    def hidden_from(self, submission: Submission) -> list[Path]:
        files = [path for name in self.names for path in self._files_of(name)]
        return [self.lineup.data_folder, self.lineup.results_folder, *files]

    def _choose_others(self, subject: Subject, with_eog: bool) -> tuple[str, ...]:
        return self.lineup.others(subject.name, with_eog)

    def _files_of(self, name: str) -> list[Path]:
        if prepared := self.lineup.prepared(name):
            return [self.source.root / file for file in prepared.files]
        return (self.source.files(name) or []) if self.source.has_files(name) else []


class LineupJudge(Judge):
    """For one job after another, each of one subject."""

    _subjects: PreparedSubjects | None = None

    def play_variant(
        self, lineup: Lineup, variant: Variant, submission: Submission, name: str
    ) -> Evaluation:
        if not self._subjects or self._subjects.lineup is not lineup:
            self._subjects = PreparedSubjects(lineup)
        subjects, procedure = self._subjects, _PROCEDURES[lineup.purpose]
        work = Assignment(submission, subjects, procedure, lineup.limits, None, variant.settings)
        [evaluation] = self.play(work, [subjects.load(name)])
        return evaluation

    def play_and_store(
        self, lineup: Lineup, variant: Variant, submission: Submission, name: str
    ) -> Result:
        evaluation = self.play_variant(lineup, variant, submission, name)
        result, reference = evaluation.result, portable(lineup, variant.reference)
        if lineup.registered.get(variant.name) != variant.path:
            # A bare name in a record means the registered submission, so a folder gets its "./".
            reference = f"./{reference}" if reference == variant.name else reference
            result.submission.path = result.submission.reference = reference
        result = as_record(lineup, result, submission, _repeat(lineup, reference, result))
        lineup.keep_out_of_git()
        folder = lineup.folder / variant.folder
        log = folder.parent.with_name("logs") / folder.name / f"{name}.log"
        if evaluation.printed:
            write_file(log, evaluation.printed)
        else:
            log.unlink(missing_ok=True)
        if lineup.purpose == "board":
            note_version(lineup.folder, result, evaluation.subject, lineup.track)
        save_result(folder, result, evaluation.outcome.scored if lineup.purpose == "board" else [])
        return result


def _repeat(lineup: Lineup, reference: str, result: Result) -> Repeat:
    if lineup.purpose == "sweep":
        return lineup.repeat
    return replace(
        lineup.repeat,
        verb="audit",
        argument=reference,
        subjects=[result.subject],
        options=["--seed", str(result.provenance.seed)],
        others=lineup.subjects if result.others else (),
    )
