"""The wheel, unpacked away from the checkout. scripts/check-install.sh does it with pip."""

import ast
import runpy
import shutil
import subprocess
import sys
import tomllib
import zipfile
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement
from packaging.specifiers import SpecifierSet
from packaging.utils import canonicalize_name

CHECKOUT = Path(__file__).parents[2]
PYPROJECT = (CHECKOUT / "pyproject.toml").read_text(encoding="utf-8")
PROJECT = tomllib.loads(PYPROJECT)["project"]
lower_bounds = runpy.run_path(str(CHECKOUT / "scripts" / "lower_bounds.py"))["lower_bounds"]


def versions_in(lines):
    pairs = (line.split("==") for line in lines if not line.startswith("#"))
    return {canonicalize_name(name): version for name, version in pairs}


PINS = versions_in((CHECKOUT / "constraints.txt").read_text(encoding="utf-8").splitlines())


def test_each_requirement_admits_its_pin_and_its_lower_bound():
    oldest = versions_in(lower_bounds(PYPROJECT))
    for extra, lines in {"": PROJECT["dependencies"], **PROJECT["optional-dependencies"]}.items():
        for wanted in map(Requirement, lines):
            name = canonicalize_name(wanted.name)
            assert wanted.specifier.contains(PINS[name], prereleases=True), name
            assert extra == "dev" or oldest[name] in wanted.specifier, name


def test_lower_bounds_are_read_from_any_spelling_and_must_be_given():
    def bounds(*lines):
        return lower_bounds(
            f"[project]\ndependencies = {list(lines)}\noptional-dependencies = {{}}"
        )

    found = bounds("a-b[c]<3, >= 1.2", "d~=2.0; os_name == 'nt'", "e==1rc1")
    assert found == ["a-b==1.2", "d==2.0", "e==1rc1"]
    with pytest.raises(SystemExit, match="no lower bound"):
        bounds("f<2; python_version >= '3.11'")


def test_the_pins_install_on_every_python_that_pip_lets_through():
    admitted = SpecifierSet(PROJECT["requires-python"])
    pythons = list(admitted.filter(f"3.{minor}.0" for minor in range(8, 20)))
    assert pythons == ["3.11.0", "3.12.0", "3.13.0"]  # those that the README and make name
    for package in metadata.distributions():
        if PINS.get(canonicalize_name(package.name)) == package.version:
            needed = SpecifierSet(package.metadata.get("Requires-Python", ""))
            assert list(needed.filter(pythons)) == pythons, package.name


def test_the_wheel_holds_all_that_a_run_needs_and_a_new_template_refits_nothing(project, tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=CHECKOUT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "installed")
    project.environment["PYTHONPATH"] = str(tmp_path / "installed")
    package = tmp_path / "installed" / "bci_bench"

    def run():
        return project.run("--subjects", "1", track="demo-cued", submissions=["chance", "lateral"])

    run()
    fitted = project.fitted()

    template = package / "report" / "templates" / "base.html"
    template.write_text(template.read_text().replace("</body>", "<p>A new footer</p></body>"))
    (package / "blocks" / "newcomer.py").write_text('"""Nobody imports this."""')
    assert "evaluate" not in run()
    assert "A new footer" in (project.results / "demo-cued" / "index.html").read_text()
    assert project.fitted() == fitted

    with (package / "referee" / "cuts.py").open("a") as file:
        file.write("# edited\n")
    with (package / "bundled" / "submissions" / "chance.py").open("a") as file:
        file.write("# edited\n")
    said = " ".join(project.command("status", "demo-cued").split())
    assert "chance out of date the submission changed" in said
    assert "lateral other versions other code of bci-bench" in said


def test_make_says_when_no_python_fits_and_remakes_an_environment_that_does_not(tmp_path):
    for name in ("Makefile", "pyproject.toml", "constraints.txt"):
        shutil.copy(CHECKOUT / name, tmp_path)
    (tmp_path / ".venv" / "bin").mkdir(parents=True)
    (tmp_path / ".venv" / ".base").touch()
    python = tmp_path / ".venv" / "bin" / "python"

    def make(*arguments):
        return subprocess.run(["make", *arguments], cwd=tmp_path, text=True, capture_output=True)

    python.symlink_to(shutil.which("false"))
    assert "needs Python 3.11, 3.12 or 3.13" in make("leaderboard", "PYTHON=false").stderr
    assert "venv --clear" in make("--dry-run", "leaderboard", f"PYTHON={sys.executable}").stdout
    python.unlink()
    python.symlink_to(shutil.which("true"))
    assert make("--dry-run", "--silent", "leaderboard").stdout.split() == [
        ".venv/bin/bci-bench",
        "run",
    ]


def test_only_the_fork_server_needs_modules_that_windows_lacks():
    def imported_at_once(path):
        imports = (n for n in ast.parse(path.read_text()).body if isinstance(n, ast.Import))
        return {alias.name for node in imports for alias in node.names}

    unix_only = {"fcntl", "resource", "pwd", "grp", "termios", "pty"}
    modules = (CHECKOUT / "bci_bench").rglob("*.py")
    assert {path.name for path in modules if imported_at_once(path) & unix_only} == {"parent.py"}
