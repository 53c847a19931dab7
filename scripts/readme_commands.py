"""Run the bci-bench commands that open the README, in order, in an empty folder.

    python scripts/readme_commands.py [README.md]

Those are the lines of its `sh` blocks, up to the first section. They need no download.
"""

import re
import shlex
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory


def opening_commands(readme: str) -> list[list[str]]:
    """The arguments of each."""
    opening = readme.partition("\n## ")[0]
    blocks = re.findall(r"^```sh\n(.*?)^```", opening, re.MULTILINE | re.DOTALL)
    lines = [line for block in blocks for line in block.splitlines()]
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("bci-bench ")]


def main(readme: str = "README.md") -> int:
    commands = opening_commands(Path(readme).read_text(encoding="utf-8"))
    if not commands:
        print(f"{readme} has no bci-bench command before its first section.", file=sys.stderr)
        return 1
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        for arguments in commands:
            print("$ bci-bench", shlex.join(arguments), flush=True)
            command = [sys.executable, "-m", "bci_bench", *arguments]
            if status := subprocess.run(command, cwd=folder).returncode:
                return status
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
