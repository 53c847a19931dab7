"""The wheel, unpacked away from the checkout. scripts/check-install.sh does it with pip."""

import ast
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

CHECKOUT = Path(__file__).parents[2]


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
