"""Looking for the cues of a recording that has no track yet, also outside its own markers."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from bci_bench.data.inspection.name_patterns import guess_pattern
from bci_bench.data.inspection.survey import Survey, survey
from bci_bench.data.interpreting.named_trials import FILE_NAME, LONGEST_TRIAL_SECONDS
from bci_bench.data.readers.event_table import looks_like_event_table
from bci_bench.data.readers.marker_fields import guess_class_from
from bci_bench.data.sources.cue_keys import guess_events
from bci_bench.data.sources.patterns import Found, Runs, every_file, find_recordings
from bci_bench.errors import InputError
from bci_bench.names import natural_key
from bci_bench.tracks.sources import FilesSource


def survey_with_cues(path: Path, source: FilesSource, root: Path) -> tuple[Survey, FilesSource]:
    """The file as it is read with the keys that find its cues, and `source` with those keys."""
    seen, events = survey(path, source), None
    source = source.model_copy(update={"pattern": guess_pattern(path, root)})
    if not any(len(counts) > 1 for at, counts in seen.counts.items() if at not in seen.doubtful):
        subjects, _ = recordings_around(path, root, source)
        files = [found for runs in subjects for found in every_file(runs)]
        files.sort(key=lambda found: not found.path.samefile(path))
        # The pattern day{session}.csv also matches day1_cues.csv.
        files[1:] = (found for found in files[1:] if not _may_list_cues(found, files[0]))
        table = "" if seen.contents.epoching else guess_events(root, files)
        if not table:
            return _with_class_in_name(seen, source, root)
        source, events = source.model_copy(update={"events": table}), files[0].beside(root, table)
        try:
            seen = survey(path, source, events)
        except InputError as error:
            notes = [*seen.contents.notes, str(error)]
            return replace(seen, contents=replace(seen.contents, notes=notes)), source
    fields = guess_class_from(seen.contents)
    if fields:
        source = source.model_copy(update={"class_from": tuple(fields)})
        seen = survey(path, source, events)
    return seen, source


def _may_list_cues(found: Found, recording: Found) -> bool:
    """A file whose name differs only in its numbers is a recording too, and is not opened."""
    builds = {re.sub("[0-9]+", "0", each.path.name) for each in (found, recording)}
    return len(builds) > 1 and looks_like_event_table(found.path)


def _with_class_in_name(
    seen: Survey, source: FilesSource, root: Path
) -> tuple[Survey, FilesSource]:
    """Only where a file could be one trial, or is cut into trials."""
    contents = seen.contents
    if not contents.epoching and contents.n_samples > LONGEST_TRIAL_SECONDS * contents.sfreq:
        return seen, source
    named = source.model_copy(update={"pattern": guess_pattern(seen.path, root, by_class=True)})
    _, runs = recordings_around(seen.path, root, named)
    classes = [found.fields["class"] for found in every_file(runs) if "class" in found.fields]
    if len(set(classes)) < 2:
        return seen, source
    counts = {name: classes.count(name) for name in sorted(set(classes), key=natural_key)}
    return replace(seen, counts={FILE_NAME: counts}, marks={}), named


def recordings_around(path: Path, root: Path, source: FilesSource) -> tuple[list[Runs], Runs]:
    """The runs of each subject, and those of this file's."""
    with suppress(InputError):
        subjects = list(find_recordings(root, source.pattern, source.events).values())
        for runs in subjects:
            if any(found.path.samefile(path) for found in every_file(runs)):
                return subjects, runs
    alone = {("1", "1"): [Found(path.absolute(), {})]}
    return [alone], alone
