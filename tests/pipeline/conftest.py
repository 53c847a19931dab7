import shutil

import pytest

from tests.support import Project


@pytest.fixture(scope="session")
def undisturbed(tmp_path_factory):
    """A project after one run. Tests only read it."""
    project = Project(tmp_path_factory.mktemp("undisturbed") / "project")
    project.run()
    return project


@pytest.fixture
def finished(project, undisturbed):
    """A copy of that project, to be changed."""
    shutil.copytree(undisturbed.folder, project.folder, dirs_exist_ok=True)
    return project
