"""Which of a file's annotations or trigger codes are the track's cues, and of what class."""

from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from bci_bench.data.interpreting.channels import Taken
from bci_bench.data.interpreting.cue_lists import CueList, cue_lists, may_hide_repeats, one_a_trial
from bci_bench.data.marks import CUES_MAY_BE_LOST, refuse_unless_overruled
from bci_bench.data.readers.contents import NO_SIGNAL_THEN, Annotation, Contents
from bci_bench.data.readers.label_files import read_labels
from bci_bench.errors import InputError
from bci_bench.protocol import IntArray
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource, RecordedSource

CLOSEST_CUES_SECONDS, CLOSEST_FLASHES_SECONDS = 0.1, 0.02
GRAZ_UNKNOWN, GRAZ_CLASSES = "783", ("769", "770", "771", "772")
_UNKNOWN = -1


@dataclass
class Cues:
    """samples (ascending; some may lie outside the signal) and labels: (n_cues,).

    `names` counts all that stands where the cues were found, by every spelling. `flashes` and
    `letters` are as a `Recording` has them.
    """

    samples: IntArray
    labels: IntArray
    names: Counter[str]
    labelled_by: Path | None = None
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)
    marks: list[str] = field(default_factory=list)
    n_outside: int = 0
    session: str = ""
    flashes: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))
    letters: IntArray = field(default_factory=lambda: np.zeros(0, np.int64))


def closest_cues(track: Track) -> float:
    """The seconds within which two marks cannot be two trials."""
    return CLOSEST_FLASHES_SECONDS if track.paradigm_name == "p300" else CLOSEST_CUES_SECONDS


def find_cues(
    contents: Contents,
    taken: list[Taken],
    track: Track,
    source: RecordedSource,
    labels: Path | None,
) -> Cues:
    unknown = source.unknown if isinstance(source, FilesSource) else ()
    label_of = dict.fromkeys(unknown, _UNKNOWN) | track.annotations
    lists = cue_lists(contents, taken, source.stim, tuple(label_of))
    found = {where: match_marks(lists[where].marks, label_of, contents.sfreq) for where in lists}
    n_classes = {where: len(set(cues.labels.tolist())) for where, cues in found.items()}
    if not any(n_classes.values()):
        if labels and labels.is_file():
            raise InputError(
                f"{labels.name} has labels for {contents.origin}, where no cue is marked "
                f"{' or '.join(unknown)}. Name the annotation of its cues under [data] as unknown, "
                "or a table of their times and classes as events."
            )
        names = sum((cues.names for cues in found.values()), Counter[str]())
        return Cues(np.zeros(0, np.int64), np.zeros(0, np.int64), names)
    usable = [where for where in found if n_classes[where]]
    trusted = [where for where in usable if not lists[where].doubtful]
    if track.speller:
        trusted = _without_flash_codes(trusted, lists, track) or trusted
    best = max(trusted or usable, key=n_classes.__getitem__)
    cues, offset = found[best], source.cue_offset
    if isinstance(source, FilesSource):
        marks = [m for m in lists[best].marks if label_of.keys() & {m.name, *m.aliases}]
        if by_trial := one_a_trial(marks, contents, taken):
            cues = replace(match_marks(by_trial, label_of, contents.sfreq), names=cues.names)
            if not offset and marks[0].held > contents.time_zero:
                offset = contents.time_zero
        elif may_hide_repeats(marks):
            cues.marks.append(CUES_MAY_BE_LOST)
            cues.notes.append(
                f"in {contents.origin}, each label of {best} lasts until the next, some for much "
                'longer. Add a column "trial" that numbers the trials, or mark only their starts'
            )
        if not trusted:
            cues.notes.append(
                f"the cues of {contents.origin} come from {best}, which looks like a counter or a "
                "dead electrode. Name the right place under [data] as stim"
            )
    closest = closest_cues(track) * contents.sfreq
    if track.kind == "cued":
        _merge_repeats(cues, contents, source, closest)
    cues.notes += [
        f"{contents.origin} has other cues in {where} than in {best}, which are used"
        for where in trusted
        if where != best
        and n_classes[where] == n_classes[best]
        and not track.speller  # whose flashes' codes may be the classes' too
        and not _agree(cues, found[where], closest)
    ]
    _label_unknown(cues, contents.origin, track, labels, unknown)
    if cues.labelled_by and cues.names[GRAZ_UNKNOWN]:
        _require_graz_order(track, source, cues.labelled_by)
    cues.samples = cues.samples + round(offset * contents.sfreq)
    return cues


def _without_flash_codes(places: list[str], lists: dict[str, CueList], track: Track) -> list[str]:
    """Flashes 1 and 2 are not the classes 1 and 2, where their list has other flashes too."""
    assert track.speller
    others = track.speller.annotations.keys() - track.annotations.keys()
    if not track.speller.annotations.keys() & track.annotations.keys():
        return places
    return [at for at in places if others.isdisjoint(mark.name for mark in lists[at].marks)]


def match_marks(annotations: list[Annotation], label_of: dict[str, int], sfreq: float) -> Cues:
    # Where the names are numbers, the track means those, and not MNE's or a sidecar's codes.
    by_name_only = any(
        mark.name in label_of and mark.name.isdecimal() and mark.name not in mark.aliases
        for mark in annotations
    )
    names, found, renumbered = Counter[str](), set(), {}
    for number, mark in enumerate(annotations):
        spellings = [mark.name] if by_name_only else [mark.name, *mark.aliases]
        names.update(set(spellings))
        if known := [label_of[spelling] for spelling in spellings if spelling in label_of]:
            if mark.name.isdecimal() and mark.name not in label_of:
                renumbered[mark.name] = mark.aliases[0]
            placed = abs(mark.onset) < -NO_SIGNAL_THEN
            onset = mark.onset if placed else NO_SIGNAL_THEN + number
            found.add((round(onset * sfreq), known[0]))
    samples, labels = np.array(sorted(found), np.int64).reshape(-1, 2).T
    notes = [
        f'cues called "{name}" are taken by their code, {code}. Check that [outputs] means that'
        for name, code in renumbered.items()
    ]
    return Cues(samples, labels, names, notes=notes)


def _merge_repeats(cues: Cues, contents: Contents, source: RecordedSource, closest: float) -> None:
    """No trial follows another within a few samples: it was marked twice."""
    repeats = np.flatnonzero(np.diff(cues.samples) < closest) + 1
    earlier, later = cues.labels[repeats - 1], cues.labels[repeats]
    differ = (earlier != later) & (earlier != _UNKNOWN) & (later != _UNKNOWN)
    for index in repeats[differ][:1]:
        first, second = cues.samples[index - 1 : index + 1]
        refuse_unless_overruled(
            source,
            "close cues",
            f"{contents.origin} marks two classes at {first / contents.sfreq:.2f} s, "
            f"{second - first} sample(s) apart. Remove one, or correct [outputs].",
        )
    repeats = repeats[~differ]
    for index in repeats[::-1]:
        cues.labels[index - 1] = max(cues.labels[index - 1 : index + 1])
    if len(repeats):
        cues.notes.append(f"{contents.origin} marks {len(repeats)} cue(s) twice; each counts once")
    cues.samples, cues.labels = np.delete(cues.samples, repeats), np.delete(cues.labels, repeats)


def _agree(cues: Cues, others: Cues, closest: float) -> bool:
    """Whether each of the others has its like among the cues."""
    after = np.searchsorted(cues.samples, others.samples - closest)
    alike = after.clip(max=len(cues.samples) - 1)
    near = np.abs(cues.samples[alike] - others.samples) <= closest
    return bool((near & (cues.labels[alike] == others.labels)).all())


def _label_unknown(
    cues: Cues, origin: str, track: Track, path: Path | None, names: tuple[str, ...]
) -> None:
    unknown = cues.labels == _UNKNOWN
    called = " or ".join(name for name in names if cues.names[name])
    has = f"{origin} has {unknown.sum()} cues of unknown class, marked {called}"
    cure = 'Name the file of their classes under [data], as in labels = "A0{subject}{session}.mat"'
    if path and path.is_file():
        _apply_labels(cues, origin, track, path)
    elif path and unknown.any():
        raise InputError(f"{has}, and there is no {path}. Correct labels under [data].")
    elif unknown.all():
        raise InputError(f"{has}. {cure}.")
    elif unknown.any():
        cues.notes.append(f"{has}, which are left out. {cure}")
    for reason, lost in (
        ("class unknown", cues.labels == _UNKNOWN),
        ("class not among the outputs", cues.labels >= len(track.outputs)),
    ):
        cues.left_out += Counter({reason: int(lost.sum())})
    kept = (cues.labels != _UNKNOWN) & (cues.labels < len(track.outputs))
    cues.samples, cues.labels = cues.samples[kept], cues.labels[kept]


def _apply_labels(cues: Cues, origin: str, track: Track, path: Path) -> None:
    """The file may list the unknown cues, or all. Those that both know must agree."""
    names = {name: label for label, name in enumerate(track.outputs)} | track.annotations
    given, unknown = np.array(read_labels(path, names)), cues.labels == _UNKNOWN
    if len(given) == len(unknown):
        if n_differing := int((given != cues.labels)[~unknown].sum()):
            raise InputError(
                f"{path.name} and {origin} differ on the class of {n_differing} cues. List "
                "[outputs] in the order of the classes' numbers, and check labels under [data]."
            )
        given = given[unknown]
    if not unknown.any():
        return
    if len(given) != unknown.sum():
        raise InputError(
            f"{path.name} has {len(given)} labels, but {origin} has {unknown.sum()} cues of "
            "unknown class. Check that the two belong together."
        )
    if (cues.samples[unknown] < NO_SIGNAL_THEN / 2).any():
        raise InputError(
            f"Some cues of {origin} fall in its gaps, so {path.name} cannot be laid beside them "
            "in order. Write the classes into the recording."
        )
    cues.labels[unknown], cues.labelled_by = given, path
    if n_further := int((given >= len(track.outputs)).sum()):
        cues.notes.append(f"{n_further} labels of {path.name} are of no output, and left out")


def _require_graz_order(track: Track, source: RecordedSource, path: Path) -> None:
    """Graz numbers its classes as it does its codes, so another order would swap them."""
    for label, annotations in enumerate(track.outputs.values()):
        codes = [GRAZ_CLASSES.index(name) for name in annotations if name in GRAZ_CLASSES]
        if path.suffix.lower() == ".mat" and codes and label not in codes:
            refuse_unless_overruled(
                source,
                "label order",
                f"Class {label + 1} of {path.name} would be taken for {GRAZ_CLASSES[codes[0]]}, "
                f"which Graz numbers {codes[0] + 1}. List [outputs] in the order 769, 770, ..., "
                "or give the labels as text, with an output's name on each line.",
            )
