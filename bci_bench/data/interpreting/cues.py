"""Which of a file's annotations or trigger codes are the track's cues, and of what class."""

from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from bci_bench.data.interpreting.channels import Taken
from bci_bench.data.interpreting.triggers import trigger_codes
from bci_bench.data.readers.contents import NO_SIGNAL_THEN, Annotation, Contents
from bci_bench.data.readers.label_files import read_labels
from bci_bench.errors import InputError, suggest
from bci_bench.protocol import IntArray
from bci_bench.tracks.schema import Track
from bci_bench.tracks.sources import FilesSource, RecordedSource

CLOSEST_CUES_SECONDS = 0.1
GRAZ_UNKNOWN, GRAZ_CLASSES = "783", ("769", "770", "771", "772")
_MAIN_TRIGGERS = ("sti101", "sti 014")
_UNKNOWN = -1


@dataclass
class Cues:
    """samples (ascending; some may lie outside the signal) and labels: (n_cues,).

    `names` counts all that stands where the cues were found, by every spelling.
    """

    samples: IntArray
    labels: IntArray
    names: Counter[str]
    labelled_by: Path | None = None
    left_out: Counter[str] = field(default_factory=Counter)
    notes: list[str] = field(default_factory=list)


def cue_lists(
    contents: Contents, taken: list[Taken], stim: str = "", wanted: tuple[str, ...] = ()
) -> dict[str, list[Annotation]]:
    """Each place in the file where cues may stand, the most trusted first; or only `stim`."""
    lists = {
        where: its
        for where, its in contents.annotations.items()
        if where.lower() == stim.lower() or not stim
    }
    triggers = [each for each in taken if each.role == "stim" and not contents.epoching]
    for each in sorted(triggers, key=lambda each: each.name.lower() not in _MAIN_TRIGGERS):
        if not stim or stim.lower() in each.spellings:
            channel = contents.channels[each.row]
            [values], sfreq = contents.read([each.row]), channel.sfreq or contents.sfreq
            lists[f"channel {each.name}"] = trigger_codes(values, channel, sfreq, wanted)
    if stim and not lists and not contents.epoching:
        choices = [*contents.annotations, *(each.name for each in taken)]
        raise InputError(f"{contents.origin} has no channel '{stim}'. {suggest(stim, choices)}")
    return lists or contents.annotations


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
    found = {where: _match(its, label_of, contents.sfreq) for where, its in lists.items()}
    n_classes = {where: len(set(cues.labels.tolist())) for where, cues in found.items()}
    if not any(n_classes.values()):
        if labels and labels.is_file():
            raise InputError(
                f"{labels.name} has labels for {contents.origin}, where no cue is marked "
                f"{' or '.join(unknown)}. Name the annotation of its cues under [data] as unknown."
            )
        names = sum((cues.names for cues in found.values()), Counter[str]())
        return Cues(np.zeros(0, np.int64), np.zeros(0, np.int64), names)
    best = max(found, key=n_classes.__getitem__)
    cues = found.pop(best)
    if track.kind == "cued":
        _merge_repeats(cues, contents)
    cues.notes += [
        f"{contents.origin} has other cues in {where} than in {best}, which are used"
        for where, others in found.items()
        if n_classes[where] == n_classes[best] and not _agree(cues, others, contents.sfreq)
    ]
    _label_unknown(cues, contents.origin, track, labels, unknown)
    cues.samples = cues.samples + round(source.cue_offset * contents.sfreq)
    return cues


def _match(annotations: list[Annotation], label_of: dict[str, int], sfreq: float) -> Cues:
    # Where the names are numbers, the track means those, and not MNE's or a sidecar's codes.
    by_name_only = any(
        each.name in label_of and each.name.isdecimal() and each.name not in each.aliases
        for each in annotations
    )
    names, found, renumbered = Counter[str](), set(), {}
    for number, each in enumerate(annotations):
        spellings = [each.name] if by_name_only else [each.name, *each.aliases]
        names.update(set(spellings))
        if known := [label_of[spelling] for spelling in spellings if spelling in label_of]:
            if each.name.isdecimal() and each.name not in label_of:
                renumbered[each.name] = each.aliases[0]
            placed = abs(each.onset) < -NO_SIGNAL_THEN
            onset = each.onset if placed else NO_SIGNAL_THEN + number
            found.add((round(onset * sfreq), known[0]))
    samples, labels = np.array(sorted(found), np.int64).reshape(-1, 2).T
    notes = [
        f'cues called "{name}" are taken by their code, {code}. Check that [outputs] means that'
        for name, code in renumbered.items()
    ]
    return Cues(samples, labels, names, notes=notes)


def _merge_repeats(cues: Cues, contents: Contents) -> None:
    """No trial follows another within a few samples: it was marked twice."""
    repeats = np.flatnonzero(np.diff(cues.samples) < CLOSEST_CUES_SECONDS * contents.sfreq) + 1
    for index in repeats:
        earlier, later = cues.labels[index - 1 : index + 1]
        if earlier != later and _UNKNOWN not in (earlier, later):
            first, second = cues.samples[index - 1 : index + 1]
            raise InputError(
                f"{contents.origin} marks two classes at {first / contents.sfreq:.2f} s, "
                f"{second - first} sample(s) apart. Remove one, or correct [outputs]."
            )
    for index in repeats[::-1]:
        cues.labels[index - 1] = max(cues.labels[index - 1 : index + 1])
    if len(repeats):
        cues.notes.append(f"{contents.origin} marks {len(repeats)} cue(s) twice; each counts once")
    cues.samples, cues.labels = np.delete(cues.samples, repeats), np.delete(cues.labels, repeats)


def _agree(cues: Cues, others: Cues, sfreq: float) -> bool:
    """Whether each of the others has its like among the cues."""
    after = np.searchsorted(cues.samples, others.samples - CLOSEST_CUES_SECONDS * sfreq)
    alike = after.clip(max=len(cues.samples) - 1)
    near = np.abs(cues.samples[alike] - others.samples) <= CLOSEST_CUES_SECONDS * sfreq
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
        if unknown.any() and called == GRAZ_UNKNOWN:
            _require_graz_order(track, path)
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


def _require_graz_order(track: Track, path: Path) -> None:
    """Graz numbers its classes as it does its codes, so another order would swap them."""
    for label, annotations in enumerate(track.outputs.values()):
        codes = [GRAZ_CLASSES.index(name) for name in annotations if name in GRAZ_CLASSES]
        if path.suffix.lower() == ".mat" and codes and label not in codes:
            raise InputError(
                f"Class {label + 1} of {path.name} would be taken for {GRAZ_CLASSES[codes[0]]}, "
                f"which Graz numbers {codes[0] + 1}. List [outputs] in the order 769, 770, ..., "
                "or give the labels as text, with an output's name on each line."
            )
