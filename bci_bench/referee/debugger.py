"""A submission in this very process, with no sandbox, so that a debugger can reach it."""

import pdb
import traceback
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bci_bench.data.folds import Fold
from bci_bench.protocol import Task
from bci_bench.referee import cuts
from bci_bench.referee.player import as_run
from bci_bench.sandbox import worker
from bci_bench.sandbox.submission import Submission


def debug(submission: Submission, task: Task, folds: Sequence[Fold]) -> bool:
    """Fit and play each fold in short and long chunks. Opens pdb at a crash; True if none."""
    try:
        module = worker.load_module(
            submission.source, str(submission.main_file), submission.neighbours
        )
        for fold in folds:
            decoder = worker.build_decoder(module, task, "")
            runs = [as_run(run, task) for run in (*fold.others, *fold.train)]
            decoder.fit([replace(run, signal=run.signal.astype(float)) for run in runs])
            ends = cuts.proving_cuts(
                fold.test,
                np.tile((0, 1), (sum(len(run.cues) for run in fold.test), 1)),
                100,
                np.random.default_rng(0),
            )
            for run, stops in zip(fold.test, ends, strict=True):
                decoder.start_run()
                for start, stop in zip([0, *stops], stops, strict=False):
                    cues = run.cues[(run.cues >= start) & (run.cues < stop)] - start
                    decoder.predict(run.signal[:, start:stop].astype(float), cues)
    except Exception as error:
        traceback.print_exception(error)
        pdb.post_mortem(error.__traceback__)
        return False
    return True
