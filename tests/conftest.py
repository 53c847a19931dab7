import os

# Before NumPy loads: the test processes already fill the cores.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
os.environ.setdefault("OMP_NUM_THREADS", "1")

from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import Project, load_subject, make_track

settings.register_profile("seeded", derandomize=True, database=None, deadline=None)
settings.load_profile("seeded")

CHECKOUT = Path(__file__).parent.parent


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("BCI_BENCH_TEST_DATA", CHECKOUT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip(f"no real recordings in {folder}; BCI_BENCH_TEST_DATA names their folder")
    return folder.resolve()


@pytest.fixture
def project(tmp_path):
    return Project(tmp_path / "project")


@pytest.fixture(scope="session")
def cued_track(tmp_path_factory):
    return make_track(tmp_path_factory.mktemp("cued"))


@pytest.fixture(scope="session")
def cued_subject(cued_track):
    return load_subject(cued_track)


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
