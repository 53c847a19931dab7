"""The `bci-bench` command. Wrong input exits 2 with a message and no traceback."""

import io
import logging
import os
import sys
from collections.abc import Callable
from typing import Annotated

import typer

from bci_bench import __version__
from bci_bench.errors import InputError, explain_os_error
from bci_bench.printing import printable


class _Terminal(logging.Handler):
    """Shows what the library logs."""

    def emit(self, record: logging.LogRecord) -> None:
        print(f"{record.levelname.capitalize()}: {printable(record.getMessage())}", file=sys.stderr)


_TERMINAL = _Terminal(logging.WARNING)


def make_app() -> typer.Typer:
    from bci_bench.cli import (
        answers,
        auditing,
        exploring,
        fitting,
        going_live,
        inspecting,
        kit,
        listing,
        publishing,
        records,
        running,
        starting,
        sweeping,
    )

    app = typer.Typer(
        no_args_is_help=True,
        add_completion=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        pretty_exceptions_enable=False,
    )
    groups: dict[str, dict[str, Callable[..., None]]] = {
        "For everyone": {"run": running.run, "list": listing.list_all},
        "For a contributor": {
            "new": starting.new,
            "check": auditing.check,
            "sweep": sweeping.sweep,
        },
        "For a researcher with own data": {
            "inspect": inspecting.inspect,
            "explore": exploring.explore,
        },
        "For a maintainer": {
            "status": records.status,
            "diff": publishing.diff,
            "publish": publishing.publish,
        },
        "For a reviewer": {
            "audit": auditing.audit,
            "verify": records.verify,
            "export": answers.export,
        },
        "For an organiser": {"kit": kit.kit, "score": answers.score},
        "For live use": {"fit": fitting.fit, "live": going_live.live, "replay": going_live.replay},
    }
    for group, commands in groups.items():
        for name, command in commands.items():
            app.command(name, rich_help_panel=group)(command)

    @app.callback()
    def options(
        version: Annotated[
            bool, typer.Option("--version", callback=_show_version, help="Show the version.")
        ] = False,
    ) -> None:
        """Re-run EEG brain-computer-interface competitions under their real, causal rules.

        For a first board, on simulated data: bci-bench run demo-quick
        """
        logging.getLogger("bci_bench").addHandler(_TERMINAL)

    return app


def _show_version(asked: bool) -> None:
    if asked:
        print(f"bci-bench {__version__}")
        raise typer.Exit


def main() -> None:
    # Before NumPy loads: idle BLAS threads in the referee would slow the submission down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name may not fit the terminal
    arguments, for_snakemake = sys.argv[1:], []
    if "--" in arguments and arguments[0] in ("run", "sweep"):
        split = arguments.index("--")
        arguments, for_snakemake = arguments[:split], arguments[split + 1 :]
    try:
        make_app()(arguments, prog_name="bci-bench", obj=for_snakemake)
    except (InputError, OSError) as error:
        message = explain_os_error(error) if isinstance(error, OSError) else error
        print(f"bci-bench: {message}", file=sys.stderr)
        sys.exit(2)
