from pathlib import Path

import pytest

from tests.support import evaluator_for, load_subject, make_track

ENTRIES = Path(__file__).parent / "entries"


@pytest.fixture(scope="session")
def cued_track(tmp_path_factory):
    return make_track(tmp_path_factory.mktemp("cued"))


@pytest.fixture(scope="session")
def cued_subject(cued_track):
    return load_subject(cued_track)


@pytest.fixture(scope="session")
def decoders(cued_track):
    with evaluator_for(ENTRIES / "decoders.py", cued_track) as evaluator:
        yield evaluator


@pytest.fixture
def entry(tmp_path):
    """Writes a submission whose methods have these bodies."""

    def write(fit="pass", predict="pass", top="", answer="np.zeros((signal.shape[1], 2))"):
        fit, predict = ("\n        ".join(body.split("\n")) for body in (fit, predict))
        path = tmp_path / "entry.py"
        path.write_text(
            f"import os, sys\nimport numpy as np\n{top}\n"
            "class Decoder:\n    def __init__(self, task):\n        self.task = task\n"
            f"    def fit(self, runs):\n        {fit}\n"
            "    def start_run(self):\n        pass\n"
            f"    def predict(self, signal, cues):\n        {predict}\n        return {answer}\n"
            "def build(task):\n    return Decoder(task)\n"
        )
        return path

    return write
