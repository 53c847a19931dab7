"""How often a board's intervals and ranges hold, and how often it raises a false alarm.

    python -m benchmarks.coverage [--boards 30] [--seed 0] [WORD ...]

Each case is that many simulated boards of ten equally good rows. Words choose cases by name.
"""

import argparse
import tempfile

from tabulate import tabulate

from tests.board.simulation import Cued, Events, rates
from tests.ways.simulation import Feedback, Flashes, SelfPaced, Stopping

N_ROWS = 10
CASES = {
    "guessing": Cued(n_times=100, memory=0),
    "broad peak": Cued(n_times=100, skill=0.7),
    "sharp peak": Cued(n_times=100, skill=1.0, width=0.05),
    "45 trials": Cued(n_trials=45, skill=0.7),
    "45 trials, nearly all right": Cued(n_trials=45, skill=1.6),
    "three subjects": Cued(n_trials=45, skill=0.5, n_subjects=3),
    "AUROC of 45 trials": Cued(n_trials=45, n_times=4, skill=0.5, width=9, metric="auroc"),
    "drift, shuffled": Cued(drift=0.95),
    "drift, paired": Cued(drift=0.95, order="paired"),
    "alternating guesses, paired": Cued(drift=-0.9, order="paired"),
    "drift, blocks of 4": Cued(drift=0.95, order="blocks of 4"),
    "drift, 4 blocks": Cued(drift=0.95, order="4 blocks"),
    "events, no skill": Events(skill=0),
    "events, 2 minutes": Events(),
    "events, rare": Events(seconds=300, per_minute=2),
    "events, three subjects": Events(n_subjects=3),
    **{
        f"{name}, {order}, {'skilled' if skill else 'guessing'}": case(order=order, skill=skill)
        for name, case in {
            "stopping": Stopping,
            "self-paced": SelfPaced,
            "feedback": Feedback,
        }.items()
        for order in ("shuffled", "balanced", "paired")
        for skill in (0, 1)
    },
    "stopping, drift, guessing": Stopping(drift=0.9),
    "stopping, drift, skilled": Stopping(drift=0.9, skill=1),
    "flashes, guessing": Flashes(),
    "flashes, skilled": Flashes(skill=1),
    "flashes without letters, guessing": Flashes(speller=False),
    "letters, guessing": Flashes(metric="letter_accuracy"),
    "letters, skilled": Flashes(metric="letter_accuracy", skill=1),
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--boards", type=int, default=30)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    rows = []
    for seed, (name, case) in enumerate(CASES.items(), options.seed):
        if not options.words or any(word in name for word in options.words):
            with tempfile.TemporaryDirectory() as folder:
                rows.append({"case": name, **rates(case, folder, options.boards, N_ROWS, seed)})
    print(tabulate(rows, headers="keys", floatfmt=".3f"))


if __name__ == "__main__":
    main()
