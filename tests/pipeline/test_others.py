"""Learning from other subjects, through the workflow."""

import json
import re
import shutil

from tests.support import LATERAL, make_raw, save_raw

TELLS = LATERAL.replace(
    "        pass",
    "        print('fit', self.subject, *sorted({r.subject + r.session for r in runs}))",
).replace("seconds):\n", "seconds):\n        self.subject = task.subject\n", 1)


def fits(project):
    logs = "".join(path.read_text() for path in sorted(project.results.glob("small/logs/*/*.log")))
    return sorted(set(re.findall("fit (.*)", logs)))


def stored(project, subject):
    return json.loads((project.results / f"small/stored/lateral/{subject}.json").read_text())


def test_the_others_lend_their_training_runs_and_a_change_in_theirs_reruns_it(project):
    project.record(subjects=[1, 2])
    project.write("submissions/lateral.py", TELLS + "OTHER_SUBJECTS = True\n")
    assert "the others of subjects 1, 2" in " ".join(project.board().split())
    assert fits(project) == ["1 11 21", "2 11 21"]
    assert stored(project, 1)["others"] == ["2"]
    assert stored(project, 1)["command"].endswith("--others 1-2")
    before = stored(project, 1)["provenance"]["key"]
    save_raw(make_raw(99), project.folder, subject=2, session=1)
    project.board()
    assert stored(project, 1)["provenance"]["key"] != before
    assert project.statuses()["lateral", "all"] == "ok"


def test_new_subjects_are_held_out_in_groups_that_share_one_fit(project):
    project.record(subjects=[1, 2, 3, 4], split='scheme = "new-subjects"\ntest = ["2"]\ngroups = 2')
    project.write("submissions/lateral.py", TELLS)
    project.board()
    assert fits(project) == ["1,2 31 32 41 42", "3,4 11 12 21 22"]
    first, second, third, fourth = (stored(project, s)["timing"]["fit"] for s in "1234")
    assert first == second != third == fourth
    assert project.score("lateral", "1", "trials") == 20
    board = (project.results / "small" / "leaderboard.md").read_text()
    assert "2 others of subjects 1-4" in board
    assert "| subjects 1-4 | 2         |     10 |      10 | none" in board

    shutil.rmtree(project.results / ".work" / "others")
    project.run("--", "--forcerun", "evaluate", "--until", "evaluate")
    again = [stored(project, subject)["timing"]["fit"] for subject in "1234"]
    assert first != again[0] == again[1] != again[2] == again[3] != third
