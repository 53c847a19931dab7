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
