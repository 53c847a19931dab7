"""`explore`: a track's training data, before any decoder."""

from bci_bench.cli import options as opt
from bci_bench.evaluation.request import Request
from bci_bench.evaluation.subjects import SourceSubjects
from bci_bench.tracks.development import ValidationRule, development_note, development_track


@opt.takes_request(subjects="the first")
def explore(request: Request) -> None:
    """Draw spectra, ERD curves and time-frequency maps of a track's training data."""
    from bci_bench.report.site.explore_page import publish_exploration

    whole = opt.one_track(request)
    training, note = development_track(whole, ValidationRule()), development_note(whole)
    subjects = SourceSubjects(training, request, first_by_default=True)
    print(note)
    for name in subjects.names:
        folder = request.results / whole.name / "explore" / f"subject-{name}"
        simulated = subjects.source.simulated
        page = publish_exploration(
            training, subjects.read(name), folder, simulated=simulated, note=note
        )
        print(f"Written to {page}")
