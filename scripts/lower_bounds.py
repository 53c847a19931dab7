"""Print the oldest version that pyproject.toml allows of each package, as constraints for pip.

    python3 scripts/lower_bounds.py [pyproject.toml]

It needs only the standard library, as it runs before anything is installed.
"""

import re
import sys
import tomllib
from pathlib import Path


def lower_bounds(pyproject: str) -> list[str]:
    """Of all that a user can install. The tools in the extra `dev` have only their pins."""
    project = tomllib.loads(pyproject)["project"]
    extras = [group for name, group in project["optional-dependencies"].items() if name != "dev"]
    return [_oldest(line) for group in (project["dependencies"], *extras) for line in group]


def _oldest(requirement: str) -> str:
    found = re.match(r"([\w.-]+)[^;]*?[>=~]=\s*([\w.]+)", requirement)
    if not found:
        raise SystemExit(f"'{requirement}' has no lower bound. Give it one in pyproject.toml.")
    return f"{found[1]}=={found[2]}"


def main(pyproject: str = "pyproject.toml") -> None:
    print(*lower_bounds(Path(pyproject).read_text(encoding="utf-8")), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
