"""`inspect`: how a recording, or all of a track's data, is taken. It fits nothing."""

import shlex
import textwrap
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer
from tabulate import tabulate

from bci_bench.cli import options as opt
from bci_bench.data.card import data_card
from bci_bench.data.marks import DATA_MARKS
from bci_bench.data.recording import Subject
from bci_bench.data.sources import open_source
from bci_bench.data.splits import make_splits
from bci_bench.errors import InputError
from bci_bench.evaluation.request import Request, choose_subjects, describe_subjects
from bci_bench.printing import first_few, printable
from bci_bench.tracks.catalog import built_in_tracks, load_track
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource

if TYPE_CHECKING:
    from bci_bench.data.inspection.survey import Survey

_WIDTH, _LABEL = 100, 13
_MOST_LISTED = 40
_FOLDER_FORMATS = (".mff", ".ds", ".mefd")
_ON_A_FILE = "With a file"

Line = tuple[str, str]


@opt.takes_request(subjects="those on disk", or_a_recording=True)
def inspect(
    request: Request,
    save: Annotated[
        Path | None, typer.Option(help="Write the track file here.", rich_help_panel=_ON_A_FILE)
    ] = None,
    sfreq: Annotated[
        float | None,
        typer.Option(min=1, help="The rate of a table or XDF file.", rich_help_panel=_ON_A_FILE),
    ] = None,
    stream: Annotated[
        str, typer.Option(help="The EEG stream of an XDF file.", rich_help_panel=_ON_A_FILE)
    ] = "",
    columns: Annotated[
        str,
        typer.Option(help="A table's column names, as time,C3,C4.", rich_help_panel=_ON_A_FILE),
    ] = "",
) -> None:
    """Show how a recording is read, with a track file to start from; or what a track would use."""
    if len(request.tracks) != 1:
        raise InputError("Name one recording, a folder of them, or a track.")
    [target] = request.tracks
    path = Path(target).expanduser()
    if target not in built_in_tracks() and path.suffix.lower() != ".toml" and path.exists():
        names = [name.strip() or "unused" for name in columns.split(",")] if columns else []
        keys = {"stream": stream, "sfreq": sfreq, "columns": tuple(names)}
        _inspect_file(path, save, FilesSource(source="files", pattern="-").model_copy(update=keys))
    elif path.suffix and path.suffix.lower() != ".toml":
        raise InputError(f"There is no file {path}. Check the path.")
    elif save or sfreq or stream or columns:
        raise InputError(
            "--save, --sfreq, --stream and --columns go with a recording, not a track. Drop them."
        )
    else:
        _inspect_track(load_track(target), request)


def _inspect_file(path: Path, save: Path | None, source: FilesSource) -> None:
    from bci_bench.data.inspection.cue_search import survey_with_cues
    from bci_bench.data.inspection.starter_track import starter_track

    if save and (save.exists() or save.suffix != ".toml"):
        raise InputError(f"--save needs a new file that ends in .toml, and {save} is not one.")
    root = save.absolute().parent if save else Path.cwd()
    seen, source = survey_with_cues(_recording_in(path), source, root)
    _show(str(seen.path), _file_lines(seen))
    text = starter_track(seen, source, root, path)
    if save:
        save.parent.mkdir(parents=True, exist_ok=True)
        save.write_text(text, encoding="utf-8")
        heading = (
            f"Written to {save}. Check it, and then: bci-bench inspect {shlex.quote(str(save))}"
        )
    else:
        heading = "A track file to start from; --save NAME.toml writes it."
    print(printable(f"\n# {heading}\n{text}"), end="")


def _recording_in(path: Path) -> Path:
    """In a folder, the first of the likeliest kind, by name and then from the top down."""
    from bci_bench.data.inspection.starter_track import paths_within
    from bci_bench.data.readers.event_table import looks_like_event_table
    from bci_bench.data.readers.opening import RECORDINGS

    if not path.is_dir() or path.suffix.lower() in _FOLDER_FORMATS:
        return path
    visible = paths_within(path)
    for suffix in RECORDINGS:
        for found in (p for p in visible if p.name.lower().endswith(suffix)):
            if not looks_like_event_table(found):
                return found
    raise InputError(f"{path} holds no file that ends in {', '.join(RECORDINGS)}. Name one itself.")


def _file_lines(seen: "Survey") -> Iterator[Line]:
    contents, epoching = seen.contents, seen.contents.epoching
    length = f"{contents.n_samples / contents.sfreq:.1f} s"
    if epoching:
        seconds, count = (
            epoching.n_samples / contents.sfreq,
            contents.n_samples // epoching.n_samples,
        )
        length = f"{count} epochs of {seconds:.4g} s, from {epoching.tmin:.4g} s"
    yield "rate", f"{contents.sfreq:g} Hz; {length}"
    if contents.date:
        yield "recorded", f"{contents.date:%Y-%m-%d %H:%M}"
    size = f"the EEG varies by {seen.microvolts:.3g} microvolts from 1 to 40 Hz"
    verdicts = {"V": f"fits: {size}", "": f"none fits: {size}"}
    yield "unit", verdicts.get(seen.unit, f'needs unit = "{seen.unit}"; then {size}')
    yield from _channel_lines(
        [channel.name for channel in seen.taken if channel.role == "eeg"],
        [channel.name for channel in seen.taken if channel.role == "eog"],
        {channel.name: channel.reason for channel in seen.taken if channel.reason},
    )
    for where, counts in seen.counts.items():
        yield "marks", f"in {where}: " + _listed(f'"{name}" x{n}' for name, n in counts.items())
    if not seen.counts:
        yield "marks", "none"
    if seen.n_outside:
        yield "note", f"{seen.n_outside} marks lie outside the signal"
    resumed = [f"{start / contents.sfreq:.1f} s" for start, _ in seen.stretches[1:]]
    yield "gaps", f"{len(resumed)}, before {_listed(resumed)}" if resumed else "none"
    yield "filters", ", ".join(contents.filters) or "none reported"
    if epoching and epoching.baseline_end is not None:
        yield "baseline", f"taken off, up to {epoching.baseline_end:.4g} s"
    yield from (("note", note) for note in contents.notes)


def _inspect_track(track: Track, request: Request) -> None:
    """A refusal costs only its subject, as in a run."""
    source = open_source(track, request.data_folder, request.insecure)
    names = choose_subjects(request.subjects, source.subjects(), track.name)
    if not request.subjects and not isinstance(track.data, FilesSource):
        names = [name for name in names if source.has_files(name)] or names[:1]
    _show(f"{track.name}: {track.title}", [("subjects", describe_subjects(names))])
    refused = []
    for name in names:
        try:
            _show(f"\nSubject {name}", [])
            if files := source.fetch(name, request.offline):
                _show("", [("files", _files(track, files))])
            _show("", _subject_lines(track, source.load(name)))
        except InputError as error:
            _show("", [("refused", str(error))])
            refused.append(name)
    if refused:
        raise InputError(f"A run would refuse subject {describe_subjects(refused)}: see above.")


def _files(track: Track, files: list[Path]) -> str:
    if isinstance(track.data, FilesSource) and track.data.has_class_in_name:
        return f"{len(files)}, whose names would show the order of labels"
    return _listed(path.name for path in files)


def _subject_lines(track: Track, subject: Subject) -> Iterator[Line]:
    card = data_card(track, subject)
    seconds = sum(run.n_samples for run in subject.recordings) / subject.sfreq
    yield "rate", f"{card.sfreq:g} Hz; {seconds:.0f} s in {len(subject.recordings)} run(s)"
    yield from _channel_lines(card.channels, card.eog, card.channels_left_out)
    rows = [[session, *counts.values()] for session, counts in card.trials.items()]
    table = tabulate(rows, ["session", *track.outputs], "plain", disable_numparse=True)
    yield "trials" if track.kind == "cued" else "events", table
    for session, counts in card.trials_left_out.items():
        yield from (("not scored", f"{n} in session {session}: {why}") for why, n in counts.items())
    yield from (("marked", f"{mark}: {DATA_MARKS[mark]}") for mark in subject.marks)
    yield from (("note", note) for note in subject.notes)
    for split in make_splits(track, subject):
        cued = track.kind == "cued"
        sizes = [
            len(r.cues) if cued else (r.n_samples - r.lead_in) / card.sfreq for r in split.test
        ]
        tested = (
            f"{sum(sizes):.0f} {'trials' if cued else 's'} tested in {len(split.folds)} fold(s)"
        )
        name = "" if split.name == "test" else f"{split.name}: "
        warning = "; trains on later signal" if split.cross_validated else ""
        yield "split", name + tested + warning


def _channel_lines(eeg: list[str], eog: list[str], left_out: dict[str, str]) -> Iterator[Line]:
    yield "EEG", f"{len(eeg)}: {', '.join(eeg)}" if eeg else "none"
    if eog:
        yield "EOG", f"{len(eog)}, withheld unless a submission asks: {', '.join(eog)}"
    for reason in dict.fromkeys(left_out.values()):
        names = [name for name, why in left_out.items() if why == reason]
        yield "left out", f"{', '.join(names)}: {reason}"


def _listed(items: Iterable[str]) -> str:
    return first_few(items, _MOST_LISTED)


def _show(heading: str, lines: Iterable[Line]) -> None:
    """Names come from files, so they may not steer the terminal."""
    if heading:
        print(printable(heading))
    for label, text in lines:
        room = _WIDTH - _LABEL
        rows = (
            text.split("\n") if "\n" in text else textwrap.wrap(text, room, break_on_hyphens=False)
        )
        body = f"\n{' ' * _LABEL}".join(rows)
        print(printable(f"  {label}".ljust(_LABEL) + body))
