"""A submission's file in this very process, with no sandbox, so that a debugger can reach it."""

import pdb
import traceback
from collections.abc import Sequence

import numpy as np

from bci_bench.protocol import Task
from bci_bench.referee import cuts
from bci_bench.referee.player import Player
from bci_bench.sandbox.failure import Failure
from bci_bench.sandbox.local import LocalHost
from bci_bench.sandbox.submission import Submission
from bci_bench.sandbox.worker import load_module
from bci_bench.splits.split import Fold


def debug(submission: Submission, task: Task, folds: Sequence[Fold]) -> bool:
    """Fit and play each fold in short and long chunks. Opens pdb at a crash; True if none."""
    error: BaseException | None
    try:
        module = load_module(submission.program, str(submission.main_file), submission.neighbours)
        player = Player(LocalHost(module.build, task))
        for fold in folds:
            around_cues = [np.r_[run.cues, run.cues + 1] for run in fold.test]
            ends = cuts.proving_cuts(fold.test, around_cues, 100, np.random.default_rng(0))
            player.fit_and_play(fold, ends)
    except Failure as failure:
        print(f"{submission.name}: {failure.reason}. {failure.advice}".strip())
        error = failure.error
    except Exception as on_import:
        error = on_import
    else:
        return True
    if error:
        traceback.print_exception(error)
        pdb.post_mortem(error.__traceback__)
    return False
