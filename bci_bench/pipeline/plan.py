"""Every job of a contest, and the reason in words for each that is due."""

from dataclasses import dataclass
from pathlib import Path

from bci_bench.contests.contest import Contest, Variant
from bci_bench.contests.reporting import Gathered
from bci_bench.pipeline import listings
from bci_bench.sandbox.submission import read_submission
from bci_bench.tracks.moabb_source import MoabbSource


@dataclass(frozen=True)
class Step:
    """One job of a rule. A rule that works on a whole track has no subject or variant."""

    rule: str
    subject: str = ""
    variant: Variant | None = None

    def output(self, contest: Contest) -> Path:
        """The first of the rule's outputs."""
        if self.variant and self.subject:
            return contest.folder / self.variant.folder / f"{self.subject}.json"
        if self.variant:
            return contest.folder / f"{self.variant.folder}.json"
        match self.rule:
            case "fetch":
                return contest.fetch_note(self.subject)
            case "prepare":
                return contest.cache.path(self.subject)
            case "choose_others":
                return contest.work / "others" / f"{contest.track.name}.json"
        return contest.output / ("index.html" if contest.purpose == "board" else "sweep.md")

    def note(self, contest: Contest) -> Path:
        """The file that holds its reason."""
        folder = contest.work / "due" / contest.track.name / self.rule
        if self.variant:
            folder = folder / self.variant.name / self.variant.point
        return folder / f"{self.subject or 'all'}.txt"

    def __str__(self) -> str:
        parts = [self.variant.label or self.variant.name] if self.variant else []
        if self.subject:
            parts.append(f"subject {self.subject}")
        return ", ".join(parts) or "all subjects"


def plan(contest: Contest) -> dict[Step, str]:
    """Each step's reason to run, which is empty if its output is current."""
    reasons, broken = {}, set()
    for subject in contest.subjects:
        if must_download(contest, subject):
            reasons[Step("fetch", subject)] = "its recordings are not all on disk"
        is_ready = contest.cache.is_ready(subject)
        reasons[Step("prepare", subject)] = "" if is_ready else "its data is not prepared"
        if is_ready and not contest.usable(subject):
            broken.add(subject)
    paths = {variant.path for variant in contest.variants}
    if any(contest.needs_others(read_submission(path)) for path in paths):
        step = Step("choose_others")
        reasons[step] = _reason_to_list(step.output(contest), listings.others_of(contest))
    due = {(job.variant.folder, job.subject): job.reason for job in contest.due()}
    for variant in contest.variants:
        for subject in contest.subjects:
            step = Step("evaluate", subject, variant)
            reasons[step] = due.get((variant.folder, subject), "")
            if subject in broken and not step.output(contest).exists():
                reasons[step] = "its data is broken, so it is marked as skipped"
        if contest.purpose == "board":
            step = Step("collect", variant=variant)
            listing = listings.results_of(contest, variant)
            reasons[step] = _reason_to_list(step.output(contest), listing)
    is_published = not any(reasons.values()) and Gathered(contest).is_published()
    reasons[Step("report")] = "" if is_published else "it does not show the current results"
    return reasons


def must_download(contest: Contest, subject: str) -> bool:
    if not isinstance(contest.track.data, MoabbSource) or contest.cache.is_ready(subject):
        return False
    return not contest.source.has_files(subject)


def _reason_to_list(path: Path, listing: str) -> str:
    is_same = path.is_file() and path.read_text(errors="replace") == listing
    return "" if is_same else "the list is missing or out of date"
