"""A MOABB pipeline file is a submission."""

import pytest

from bci_bench.sandbox.submission import find_submission, read_submission, registered
from tests.support import evaluator_for, judge

PIPELINE = """\
name: >
  Distance to
  the mean
paradigms: [LeftRightImagery]
authors: A. Author
reproduces: {small: ["Someone: MDM"]}
pipeline:
  - {from: pyriemann.estimation, name: Covariances}
  - from: pyriemann.classification
    name: MDM
    unused: !!python/tuple [1, 2]
"""


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "submissions").mkdir()

    def write(text):
        (path := tmp_path / "submissions" / "mdm.yml").write_bytes(text.encode())
        return path

    return write


def test_it_is_found_and_read_without_being_built(write):
    path = write(PIPELINE.replace("\n", "\r\n"))
    assert registered()["mdm"] == find_submission("submissions/mdm.yml") == path
    read = read_submission(path)
    assert (read.name, read.source, read.summary) == ("mdm", PIPELINE, "Distance to the mean")
    assert (read.kinds, read.authors) == (("cued",), "A. Author")
    assert read.reproduced_rows("small") == ["Someone: MDM"]
    assert "pyriemann.classification.MDM" in read.imports


def test_it_is_built_in_the_sandbox_with_its_settings(write, cued_track, cued_subject):
    with evaluator_for(write(PIPELINE.partition("    unused")[0]), cued_track) as evaluator:
        outcome, wrong = (judge(evaluator, cued_subject, **s) for s in ({}, {"mdm__metrc": 1}))
    assert outcome.scored[0].metrics["kappa"] > 0.3
    assert "pyriemann" in outcome.libraries and "blocks/moabb_pipeline.py" in outcome.blocks
    assert "mdm__metric" in wrong.verdict.reason and "line" not in wrong.verdict.reason


PYTHON = """\
from pyriemann.estimation import Covariances
from pyriemann.classification import MDM
from sklearn.pipeline import make_pipeline

class Layer:
    def build(self): ...

pipe = make_pipeline(Covariances(), MDM())
PIPELINE = {"name": "Distance to the mean", "paradigms": ["LeftRightImagery"], "pipeline": pipe}"""


def test_a_python_file_and_a_folder_with_own_steps_score_as_the_yaml_file(
    write, cued_track, cued_subject
):
    text = PIPELINE.partition("    unused")[0]
    plain = write(text)
    (python := plain.with_name("python.py")).write_text(PYTHON)
    (folder := plain.with_name("folder")).mkdir()
    (folder / "submission.py").write_text('PIPELINE = "entry.yml"')
    (folder / "entry.yml").write_text(text.replace("pyriemann.classification", "own_steps"))
    (folder / "own_steps.py").write_text("from pyriemann.classification import MDM")
    scores = []
    for path in (plain, python, folder):
        read = read_submission(path)
        assert (read.summary, read.kinds, read.problem) == ("Distance to the mean", ("cued",), "")
        assert read.authors == ("" if path == python else "A. Author")
        with evaluator_for(path, cued_track) as evaluator:
            scores.append(judge(evaluator, cued_subject).scored[0].metrics["kappa"])
    assert scores[0] == scores[1] == scores[2] > 0.3


@pytest.mark.parametrize("more", ["def build(task): ...", "from mine import make as build"])
def test_a_file_with_its_own_build_may_have_any_pipeline(tmp_path, more):
    (path := tmp_path / "own.py").write_text(f"PIPELINE = 'mine'\n{more}")
    read = read_submission(path)
    assert (read.program, read.kinds, read.problem) == (read.source, ("cued", "events"), "")


def test_a_named_pipeline_file_must_be_in_the_hashed_folder(write):
    (path := write(PIPELINE).with_name("alone.py")).write_text('PIPELINE = "mdm.yml"')
    assert "in its folder" in read_submission(path).problem


ALIASES = "".join(f"a{n + 1}: &a{n + 1} [{f'*a{n}, ' * 9}]\n" for n in range(30))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("pipeline:\n  - [a\n", "not valid YAML"),
        ("pipeline: \x07", "not valid YAML"),
        ("", "needs the key 'pipeline'"),
        ("pipeline: " + "[" * 600, "nested too deeply"),
        (PIPELINE + "#" * 2**16, "characters at most"),
        (f"pipeline: &a0 []\n{ALIASES}authors: *a30", "'authors' must be text"),
        (f"pipeline: &a0 []\n{ALIASES}", ""),
    ],
    ids=range(7),
)
def test_a_bad_file_has_a_problem_and_aliases_are_not_expanded(write, text, words):
    problem = read_submission(write(text)).problem
    assert words in problem and bool(words) == bool(problem)


def test_only_a_pipeline_clashes_with_a_python_file_of_its_name(write):
    (python := write("epochs: 3").with_suffix(".py")).touch()
    assert not read_submission(python).problem
    write(PIPELINE)
    assert "mdm.py and mdm.yml" in read_submission(python).problem
