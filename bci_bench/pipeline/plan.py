"""Every job of a lineup, and the reason in words for each that is due."""

from dataclasses import dataclass
from pathlib import Path

from bci_bench.pipeline import listings
from bci_bench.sandbox.submission import read_submission
from bci_bench.tracks.moabb_source import MoabbSource
from bci_bench.workspace.lineup import Lineup, Variant
from bci_bench.workspace.reporting import Gathered


@dataclass(frozen=True)
class Step:
    """One job of a rule. A rule that works on a whole track has no subject or variant."""

    rule: str
    subject: str = ""
    variant: Variant | None = None

    def output(self, lineup: Lineup) -> Path:
        """The first of the rule's outputs."""
        if self.variant and self.subject:
            return lineup.folder / self.variant.folder / f"{self.subject}.json"
        if self.variant:
            return lineup.folder / f"{self.variant.folder}.json"
        match self.rule:
            case "fetch":
                return lineup.fetch_note(self.subject)
            case "prepare":
                return lineup.cache.path(self.subject)
            case "choose_others":
                return lineup.work / "others" / f"{lineup.track.name}.json"
        return lineup.output / ("index.html" if lineup.purpose == "board" else "sweep.md")

    def note(self, lineup: Lineup) -> Path:
        """The file that holds its reason."""
        folder = lineup.work / "due" / lineup.track.name / self.rule
        if self.variant:
            folder = folder / self.variant.name / self.variant.point
        return folder / f"{self.subject or 'all'}.txt"

    def __str__(self) -> str:
        parts = [self.variant.label or self.variant.name] if self.variant else []
        if self.subject:
            parts.append(f"subject {self.subject}")
        return ", ".join(parts) or "all subjects"


def plan(lineup: Lineup) -> dict[Step, str]:
    """Each step's reason to run, which is empty if its output is current."""
    reasons, broken = {}, set()
    for subject in lineup.subjects:
        if must_download(lineup, subject):
            reasons[Step("fetch", subject)] = "its recordings are not all on disk"
        is_ready = lineup.cache.is_ready(subject)
        reasons[Step("prepare", subject)] = "" if is_ready else "its data is not prepared"
        if is_ready and not lineup.usable(subject):
            broken.add(subject)
    paths = {variant.path for variant in lineup.variants}
    if any(lineup.needs_others(read_submission(path)) for path in paths):
        step = Step("choose_others")
        reasons[step] = _reason_to_list(step.output(lineup), listings.others_of(lineup))
    due = {(job.variant.folder, job.subject): job.reason for job in lineup.due()}
    for variant in lineup.variants:
        for subject in lineup.subjects:
            step = Step("evaluate", subject, variant)
            reasons[step] = due.get((variant.folder, subject), "")
            if subject in broken and not step.output(lineup).exists():
                reasons[step] = "its data is broken, so it is marked as skipped"
    for variant in listings.listed(lineup) if lineup.purpose == "board" else ():
        step = Step("collect", variant=variant)
        reasons[step] = _reason_to_list(step.output(lineup), listings.results_of(lineup, variant))
    is_published = not any(reasons.values()) and Gathered(lineup).is_published()
    reasons[Step("report")] = "" if is_published else "it does not show the current results"
    return reasons


def must_download(lineup: Lineup, subject: str) -> bool:
    if not isinstance(lineup.track.data, MoabbSource) or lineup.cache.is_ready(subject):
        return False
    return not lineup.source.has_files(subject)


def _reason_to_list(path: Path, listing: str) -> str:
    is_same = path.is_file() and path.read_text(errors="replace") == listing
    return "" if is_same else "the list is missing or out of date"
