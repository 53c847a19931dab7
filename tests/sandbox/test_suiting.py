"""Which tracks a submission suits, by what it declares."""

from itertools import product

import pytest

from bci_bench.sandbox.submission import Submission, read_submission

STEPS = "pipeline: [{from: sklearn.svm, name: SVC}]"


def read(tmp_path, text, name="entry.py"):
    (tmp_path / name).write_text(text)
    return read_submission(tmp_path / name)


@pytest.mark.parametrize(("gives", "needs"), list(product([False, True], repeat=2)))
def test_commands_must_match_and_feedback_must_be_there(tmp_path, gives, needs):
    def build(task): ...

    build.COMMANDS, build.FEEDBACK = gives, needs
    file = read(tmp_path, f"COMMANDS = {gives}\nFEEDBACK = {needs}")
    for submission in (file, Submission.of_function("mine", build)):
        for commands, feedback in product([False, True], repeat=2):
            suits = commands == gives and feedback >= needs
            assert submission.suits("cued", commands, "imagery", feedback) == suits
            refusal = submission.refusal("cued", commands, feedback)
            assert refusal is None if suits else refusal.status == "skipped"


def test_scores_are_told_the_cure_and_a_broken_file_its_problem(tmp_path):
    assert "Commit(" in read(tmp_path, "").refusal("cued", commands=True).reason
    assert read(tmp_path, "COMMANDS = True\ndef").refusal("cued", commands=True).status == "crashed"


@pytest.mark.parametrize(
    ("name", "text", "suited"),
    [
        ("a.py", "", "imagery p300 ssvep"),
        ("a.py", "PARADIGMS = ('p300', 'ssvep')", "p300 ssvep"),
        ("a.py", "PIPELINE = {'name': 'A', 'paradigms': ['FilterBankSSVEP']}", "ssvep"),
        ("a.py", "PIPELINE = {'paradigms': ['P300', other]}", "imagery p300 ssvep"),
        ("a.yml", f"paradigms: [LeftRightImagery, P300]\n{STEPS}", "imagery p300"),
        ("a.yml", f"paradigms: SSVEP\n{STEPS}", "ssvep"),
        ("a.yml", f"paradigms: [CVEP]\n{STEPS}", "imagery p300 ssvep"),
    ],
)
def test_a_paradigm_chooses_the_default_entries_and_refuses_none(tmp_path, name, text, suited):
    submission = read(tmp_path, text, name)
    found = [p for p in ("imagery", "p300", "ssvep") if submission.suits("cued", paradigm=p)]
    assert found == suited.split()
    assert submission.suits("cued")
    assert submission.refusal("cued") is None


def test_an_older_programs_own_constants_of_these_names_declare_nothing(tmp_path):
    text = "COMMANDS = {0: 'left'}\nFEEDBACK = Screen()\nPARADIGMS = ['LeftRightImagery']"
    assert read(tmp_path, text).refusal("cued") is None
    assert read(tmp_path, text).suits("cued", paradigm="imagery")
