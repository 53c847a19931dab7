import pytest

from bci_bench import load
from tests.live.probe import PROBE
from tests.support import Project


@pytest.fixture(scope="session")
def probe_file(tmp_path_factory):
    """Made by the real command, whose project is then gone."""
    project = Project(tmp_path_factory.mktemp("probe") / "project")
    project.record(subjects=(1,))
    project.write("submissions/probe.py", PROBE)
    path = project.folder.parent / "probe.decoder"
    project.call("fit", "probe", "--track", "small.toml", "--folds", "2", "--out", path)
    project.folder.rename(project.folder.with_name("gone"))
    return path


@pytest.fixture
def probe(probe_file):
    return load(probe_file)
