"""Packages that a test installs by hand, in a folder that it puts on Python's path."""

import base64
import hashlib
import importlib
import os
import re
import shlex
import site
import sys
import tomllib

import numpy as np
import pytest

from bci_bench.errors import InputError
from bci_bench.referee.audit import Procedure
from bci_bench.referee.evaluator import Evaluator
from bci_bench.sandbox import launcher, libraries, packages, requirements
from bci_bench.sandbox.launcher import ForkServers
from bci_bench.sandbox.limits import Limits
from bci_bench.sandbox.submission import read_submission
from tests.conftest import CHECKOUT
from tests.referee.local import tiny_subject
from tests.sandbox.guards import attempt, needs_sandbox, results_of


def forget():
    importlib.invalidate_caches()
    for function in vars(libraries).values():
        getattr(function, "cache_clear", lambda: None)()


@pytest.fixture(scope="module")
def layer(tmp_path_factory):
    """Another environment's packages, and a folder of loose code, reached by a .pth file."""
    root, before = tmp_path_factory.mktemp("layer"), list(sys.path)
    for name in ("installed", "loose"):
        (root / name).mkdir()
    (root / "base.pth").write_text("installed\nloose\n")
    site.addsitedir(str(root))
    yield root
    sys.path[:] = before
    forget()


@pytest.fixture
def install(layer):
    def install(name, code, direct=False, needs=""):
        home = layer / "installed"
        for folder in (package := home / name, info := home / f"{name}-1.0.dist-info"):
            folder.mkdir(exist_ok=True)
        (package / "__init__.py").write_text(code)
        needs = needs and f"Requires-Dist: {needs}\n"
        (info / "METADATA").write_text(f"Name: {name}\nVersion: 1.0\n{needs}")
        digest = base64.urlsafe_b64encode(hashlib.sha256(code.encode()).digest()).rstrip(b"=")
        record = f"{name}/__init__.py,sha256={digest.decode()},\n{info.name}/RECORD,,\n"
        (info / "RECORD").write_text(record)
        if direct:
            (info / "direct_url.json").write_text('{"url": "file:///helper"}')
        forget()
        return package / "__init__.py"

    return install


def behind(path):
    forget()
    return packages.what_ran(read_submission(path))[0]


def test_a_release_is_known_by_its_version_until_it_is_edited(install, entry):
    module, path = install("released", "GAIN = 1"), entry(top="import released")
    assert behind(path)["released"] == "1.0"
    module.write_text("GAIN = 2")
    assert behind(path)["released"].startswith("1.0+code.")


def test_other_code_is_known_by_its_content_however_it_is_reached(install, layer, entry):
    install("wrapper", "import built", needs="built>=1")
    (layer / "loose" / "outer.py").write_text("import os, inner as other")
    path, found = entry(top="import wrapper\nfrom outer import other"), []
    for built, inner in ("11", "21", "22", "22"):
        install("built", f"GAIN = {built}", direct=True)
        (layer / "loose" / "inner.py").write_text(f"GAIN = {inner}")
        found.append(behind(path))
    assert found[0] != found[1] != found[2] == found[3]
    assert found[0]["wrapper"] == "1.0" and "built" not in behind(entry())


@needs_sandbox
def test_a_layered_package_is_imported_once_and_inside_the_sandbox(
    install, layer, entry, audit_path, tmp_path
):
    (labels := layer / "loose" / "labels.txt").write_text("left right")
    install("lazily", "GAIN = 3")
    install(
        "slow",
        "import os, tempfile\nPID, CACHE = os.getpid(), tempfile.mkdtemp()\n"
        f"{attempt(f'open({str(labels)!r})')}\n"
        "def gain():\n    import lazily\n    open(CACHE + '/new', 'x')\n    return lazily.GAIN",
    )
    (layer / "loose" / "editable.py").write_text("GAIN = 2")
    top = "import slow, editable\nprint('SEEN', slow.PID, os.getpid(), slow.gain(), editable.GAIN)"
    outcome, printed = audit_path(entry(top=top))
    importers, workers = zip(*re.findall(r"SEEN (\d+) (\d+) 3 2", printed), strict=True)
    assert (outcome.verdict.reason, printed.count("REFUSED")) == ("", 1)
    assert len(set(importers)) == 1 and len(set(workers) - set(importers)) == 5


@needs_sandbox
def test_scikit_learns_plugins_are_loaded_once_and_inside_the_sandbox(
    install, layer, entry, audit_path, request
):
    (labels := layer / "loose" / "labels.txt").write_text("left right")
    plugin = install("plugged", "").with_name("late.py")
    plugin.write_text(f"NATIVE_PACKAGE = 'absent'\n{attempt(f'open({str(labels)!r})')}")
    listing = layer / "installed" / "plugged-1.0.dist-info" / "entry_points.txt"
    listing.write_text("[narwhals.plugins]\nplugged = plugged.late\n")
    request.addfinalizer(listing.unlink)
    top = "import numpy, plugged\nfrom sklearn.preprocessing import MinMaxScaler"
    outcome, printed = audit_path(entry(top=f"{top}\nMinMaxScaler().fit(numpy.eye(2))"))
    assert (outcome.verdict.reason, re.findall("ALLOWED|REFUSED", printed)) == ("", ["REFUSED"])


@needs_sandbox
def test_a_project_with_packages_installed_in_it_is_not_opened_whole(install, entry, audit_path):
    project = install("vendored", "").parents[1]
    (labels := project / "labels.txt").write_text("left right")
    path = entry(top="import vendored", fit=attempt(f"open({str(labels)!r})"))
    assert results_of(audit_path(path, [project / "results"])[1]) == {"REFUSED"}


@pytest.mark.parametrize(
    ("code", "keep", "found"),
    [
        ("import mmap\nM = mmap.mmap(-1, 1)", "shares.M[0] = 1", "shares.M[0]"),
        ("F = open(__file__, 'rb', 0)", "shares.F.read(1)", "shares.F.tell()"),
        (
            "import threading, time\nT = threading.Thread(target=time.sleep, args=[60])\nT.start()",
            "pass",
            "not shares.T.is_alive()",
        ),
    ],
)
def test_a_package_that_forks_would_share_or_break_is_imported_by_each_worker(
    install, entry, audit_path, code, keep, found
):
    install("shares", code)
    _, printed = audit_path(entry(top=f"import shares\nprint('FOUND', bool({found}))\n{keep}"))
    assert re.findall(r"FOUND (\w+)", printed) == ["False"] * 5


@pytest.mark.parametrize(
    ("code", "status"),
    [("import os\nos.abort()", "crashed"), ("__import__('time').sleep(99)", "timed_out")],
)
def test_an_import_that_dies_or_hangs_is_the_submissions_fault(
    install, entry, audit_path, code, status
):
    install("broken", code)
    verdict = audit_path(entry(top="import broken"), seconds=1 if "sleep" in code else 60)[
        0
    ].verdict
    assert (verdict.status, verdict.reason.endswith("on import")) == (status, True)


def test_what_a_submission_sets_before_an_import_takes_effect(install, entry, audit_path):
    install("backend", "import os\nNAME = os.environ.get('BACKEND')")
    top = "os.environ['BACKEND'] = 'torch'\nimport backend\nassert backend.NAME == 'torch'"
    assert audit_path(entry(top=top))[0].verdict.status == "ok"


def test_its_own_code_never_runs_in_the_parent_that_outlives_the_passes(layer, entry, audit_path):
    top = "import itself\nprint('RUN BY', os.getpid(), __name__)"
    _, printed = audit_path(entry(top=top).replace(layer / "loose" / "itself.py"))
    assert len(set(re.findall(r"RUN BY (\d+) itself", printed))) == 5


@needs_sandbox
def test_submissions_that_share_a_server_share_nothing_else(install, entry, cued_track, tmp_path):
    install("meddler", "import numpy\nnumpy.meddled = True")
    first = entry(top="import meddler, scipy.special\nnp.kept = 1").replace(tmp_path / "first.py")
    top = (
        "print('STATE', hasattr(np, 'meddled'), hasattr(np, 'kept'), 'meddler' in sys.modules)\n"
        f"print('WARM', 'scipy.special' in sys.modules)\n{attempt(f'open({str(first)!r})')}"
    )
    second = entry(top=top, answer="np.random.normal(size=(signal.shape[1], 2))")

    def audit(path, servers):
        with Evaluator(read_submission(path), cued_track, Limits(), [], servers) as evaluator:
            return evaluator.audit(tiny_subject(6), 0, Procedure())

    with ForkServers() as servers:
        alone, cold = audit(second, servers)
        assert audit(first, servers)[0].verdict.status == "ok"
        after, warm = audit(second, servers)
    assert "STATE False False False" in warm and results_of(warm) == {"REFUSED"}
    assert "WARM True" in warm and warm.replace("WARM True", "WARM False") == cold
    assert (after.answers[0] == alone.answers[0]).all()


@needs_sandbox
@pytest.mark.parametrize("fault", ["closes the libraries", "closes nothing"])
def test_a_sandbox_that_fails_its_trial_blames_no_submission(entry, audit_path, monkeypatch, fault):
    paths = [os.devnull] if fault == "closes the libraries" else [os.sep]
    monkeypatch.setattr(launcher, "readable_paths", lambda *_: paths)
    with pytest.raises(InputError, match=r"no fault of a submission.*/mnt/c.*BCI_BENCH_NO_SANDBOX"):
        audit_path(entry())


def test_what_ran_has_late_imports_and_what_they_need_but_not_what_ran_before(
    install, entry, audit_path
):
    for name in ("needed", "unpickled", "unused"):
        install(name, "class Model: pass")
    install("late", "", needs="needed>=1")
    before = audit_path(entry(top="from bci_bench.blocks import BandPass"))[0]
    assert "scipy" in before.libraries and "blocks/filters.py" in before.blocks
    outcome, _ = audit_path(
        entry(
            top="import importlib, pickle, bci_bench.blocks",
            fit="pickle.loads(b'cunpickled\\nModel\\n.')\ngetattr(bci_bench.blocks, 'Hold')",
            predict="if not len(cues): importlib.import_module('late')",
        )
    )
    expected = dict.fromkeys(("late", "needed", "unpickled"), "1.0") | {"numpy": np.__version__}
    assert (outcome.libraries, outcome.blocks) == (expected, ["blocks/stream.py"])
    assert {name: libraries.library_version(name) for name in expected} == expected
    assert "late" not in sys.modules and libraries.library_version("no_such_library") == ""


def test_a_block_brings_its_own_blocks_and_libraries(entry):
    found, blocks = packages.what_ran(
        read_submission(entry(top="from bci_bench.blocks import Windowed"))
    )
    assert {"blocks/windowed.py", "blocks/stream.py"} <= set(blocks)
    assert "scipy" in found and "torch" not in found and "blocks/trained.py" not in blocks
    trained = behind(entry(top="from bci_bench.blocks.trained import Trained"))
    assert ("torch" in trained) == bool(libraries.locate("torch"))


@pytest.mark.parametrize("top", ["REQUIRES = ['not_here']", "import not_here"])
def test_a_library_that_was_missed_is_recorded_as_absent(entry, audit_path, top):
    assert audit_path(entry(top=top))[0].libraries["not_here"] == ""


@pytest.mark.parametrize(
    ("requires", "words"),
    [
        ("versioned>=1,<2", None),
        ("not_here; python_version < '3'", None),
        ("sklearn>=1", None),
        ("versioned>=2", 'but 1.0 is installed: pip install "versioned>=2"'),
        ("sklearn<1", 'pip install "scikit-learn<1"'),
        ("plain_folder", "not installed: pip install plain_folder"),
        ("numpy 2", "no requirement"),
    ],
)
def test_a_requirement_is_held_to_its_version(install, layer, entry, requires, words):
    install("versioned", "")
    (layer / "loose" / "plain_folder").mkdir(exist_ok=True)
    refusal = read_submission(entry(top=f"REQUIRES = [{requires!r}]")).refusal("cued")
    assert words in refusal.reason if words else not refusal


def test_the_advice_for_networks_is_a_command_that_installs_the_deep_extra(monkeypatch):
    for name in ("locate", "providers", "release_of"):
        monkeypatch.setattr(requirements, name, lambda _: "")
    command = shlex.split(requirements.unmet(["braindecode"]).rpartition(": ")[2])
    project = tomllib.loads((CHECKOUT / "pyproject.toml").read_text())["project"]
    assert command == ["pip", "install", *project["optional-dependencies"]["deep"]]
