"""Fitting an audited submission once more, in this process, and saving what it learnt."""

import math
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bci_bench.data.amplitude import quiet_amplitude
from bci_bench.data.others import lent_to
from bci_bench.data.recording import Recording, Subject
from bci_bench.errors import InputError
from bci_bench.files import replacing
from bci_bench.live.code import code_of, imported, pickled
from bci_bench.live.decoder import LoadedDecoder, answers_to
from bci_bench.live.file import Description, Sample, Saved, write_saved
from bci_bench.protocol import Task
from bci_bench.referee.player import as_run
from bci_bench.results.model import Result
from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.local import LocalHost
from bci_bench.sandbox.submission import Submission
from bci_bench.tracks.schema import Track

_SAMPLE_SECONDS, _BEFORE_THE_FIRST_TRIAL = 20, 5
_MOST_RUNS_MEASURED = 20


def fit_and_save(
    submission: Submission,
    track: Track,
    subject: Subject,
    others: Sequence[Subject],
    audit: Result,
    path: Path,
    command: str,
) -> Description:
    """It trains on the `others` and all of `subject`. Nothing is written unless it loads."""
    shown = subject if submission.uses_eog else subject.without_eog()
    task, own = shown.task(track), shown.recordings
    lent = [run for other in others for run in lent_to(shown, other).recordings]
    try:
        states, sample = _fit(submission, task, [*lent, *own], _piece_to_keep(own, track, task))
    except Failure as failure:
        raise InputError(f"{submission.name} {failure.reason}. {failure.advice}".strip()) from None
    code, main_file = code_of(submission)
    description = Description(
        name=submission.name,
        track=track.name,
        task=task,
        markers=track.annotations,
        cue_offset=cue_offset_of(track),
        microvolts=_size_of(own, task),
        trained_on=_in_words(own, task),
        others=[other.name for other in others],
        verdict=audit.verdict.status,
        backing=audit.backing,
        scores={name: score for name, score in audit.headline.items() if math.isfinite(score)},
        packages=audit.provenance.packages,
        date=audit.provenance.date,
        command=command,
        main_file=main_file,
        neighbours=submission.neighbours,
    )
    for state, has_bytecode in states:
        about = description.model_copy(update={"has_bytecode": has_bytecode})
        saved = Saved(about, code, state, sample)
        with suppress(InputError):
            LoadedDecoder(saved, submission.name)
            with replacing(path) as draft:
                write_saved(saved, draft)
            return about
    raise InputError(
        f"{submission.name} cannot be saved: it cannot be pickled, or its pickled copy gives other "
        "answers. Keep all that fit learns in the decoder's attributes, with no open file, lock "
        "or generator among them."
    )


def cue_offset_of(track: Track) -> float:
    """Seconds from a marker to its cue. Only a track of recorded files states any."""
    return float(getattr(track.data, "cue_offset", 0.0))


def _fit(
    submission: Submission, task: Task, runs: Sequence[Recording], piece: Recording
) -> tuple[list[tuple[bytes, bool]], Sample]:
    """Its pickles, the most portable first; and its own answers to the piece."""
    with (
        imported(submission.program, submission.main_file, submission.neighbours) as module,
        LocalHost(module.build, task).decoder() as decoder,
        threadpool_limits(1),  # as in the referee's workers
    ):
        decoder.receive(as_run(run, task) for run in runs)
        decoder.fit()
        copy, states = decoder.save(explain=False)[0], []
        for with_globals_of in (None, module) if copy is not None else ():
            with suppress(Exception):
                states.append(pickled(copy, with_globals_of))
        predict = partial(decoder.predict, doing="in predict on training signal")
        signal = np.array(piece.signal, np.float32)
        answers = answers_to(predict, signal, piece.cues, task.sfreq)
    return states, Sample(signal, piece.cues, answers)


def _piece_to_keep(runs: Sequence[Recording], track: Track, task: Task) -> Recording:
    """It holds a whole trial, since many decoders say nothing outside one."""
    run = next((run for run in runs if len(run.cues)), runs[0])
    window, cue = track.score.offsets(task.sfreq), int(run.cues[0]) if len(run.cues) else 0
    start = max(0, cue + min(window.start, -round(_BEFORE_THE_FIRST_TRIAL * task.sfreq)))
    stop = max(start + round(_SAMPLE_SECONDS * task.sfreq), cue + window.stop)
    return run.piece(start, min(stop, run.n_samples), window)


def _size_of(runs: Sequence[Recording], task: Task) -> float:
    some, n_eeg = runs[:: len(runs) // _MOST_RUNS_MEASURED + 1], task.ch_types.count("eeg")
    size = float(np.median([quiet_amplitude(run.signal[:n_eeg], task.sfreq) for run in some]))
    return size if math.isfinite(size) else 0.0


def _in_words(runs: Sequence[Recording], task: Task) -> str:
    sessions = ", ".join(dict.fromkeys(run.session for run in runs))
    seconds = sum(run.n_samples for run in runs) / task.sfreq
    n_trials = sum(len(run.cues) for run in runs)
    trials = f", {n_trials} trials" if n_trials else ""
    return f"{len(runs)} run(s) of session {sessions}: {seconds:,.0f} s{trials}"
