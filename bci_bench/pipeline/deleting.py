"""`--delete-all-output`: Snakemake deletes the declared outputs, and we what belongs to them.

A rule cannot declare these files. Only some results have answers, and a site's pages vary.
"""

import os
import shutil
import sys
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from bci_bench.pipeline.paths import Paths
from bci_bench.pipeline.plan import Step
from bci_bench.workspace.lineup import Lineup

_FLAG, _SHORTEST_FLAG = "--delete-all-output", "--delete-a"


def is_asked_for() -> bool:
    return any(word.startswith(_SHORTEST_FLAG) and _FLAG.startswith(word) for word in sys.argv)


def delete_remains(lineup: Lineup, steps: Iterable[Step], paths: Paths) -> None:
    """Of those steps whose output is gone. After a dry run that is none."""
    for step in steps:
        if Path(paths.of(step.output(lineup))).exists():
            continue
        for path in [step.output(lineup), *_belongings(lineup, step)]:
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
            with suppress(OSError):  # only the folders that are empty
                os.removedirs(path.parent)
        if step.rule == "report" and lineup.purpose == "board":
            _update_index(lineup.results_folder)


def _belongings(lineup: Lineup, step: Step) -> list[Path]:
    output = step.output(lineup)
    match step.rule:
        case "prepare":
            return [output.with_suffix(""), lineup.work / "scored" / lineup.track.name]
        case "evaluate":
            logs = output.parents[2] / "logs" / output.parent.name
            return [output.with_suffix(".npz"), logs / f"{step.subject}.log"]
        case "report" if lineup.purpose == "board":
            from bci_bench.report.site.publish import VARYING_FILES

            tops = {pattern.partition("/")[0] for pattern in VARYING_FILES}
            return [lineup.output / name for name in sorted(tops)]
        case "report":
            return [lineup.output]
    return []


def _update_index(results: Path) -> None:
    from bci_bench.report.site.index import publish_index

    if any(results.glob("*/index.html")):
        publish_index(results)
    else:
        (results / "index.html").unlink(missing_ok=True)
