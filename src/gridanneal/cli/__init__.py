"""The command line. Commands import the library only when they run, so that `--help` is instant."""

import argparse
import atexit
import gc
import io
import os
import sys
import threading
import traceback
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from gridanneal.cli import (
    backfill,
    backtest,
    benchmark,
    check,
    demo,
    export,
    import_pypsa,
    init,
    plan,
    qubo,
    report,
    serve,
    solve,
    status,
)
from gridanneal.errors import InputError, PlanningError

_DONE, _FAILED, _BAD_INPUT = 0, 1, 2

_EPILOG = """\
examples:
  gridanneal demo
  gridanneal init my-site load.csv --timezone Europe/Berlin
  gridanneal check my-site
  gridanneal plan my-site --day 2030-01-01 --out out

`gridanneal COMMAND --help` lists a command's options.
Exit codes: 0 done, 2 bad input, 1 anything else. `status` also has 3.
"""


def main(argv: Sequence[str] | None = None) -> int:
    parser = _parser()
    arguments = parser.parse_args(argv)
    if "run" not in arguments:
        parser.print_help(sys.stderr)
        return _BAD_INPUT
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A unit's name may hold letters that the terminal's encoding lacks.
        sys.stdout.reconfigure(errors="backslashreplace")
    _collect_garbage_rarely()
    try:
        with _without_panderas_extras(keep_dask=bool(getattr(arguments, "dask", None))):
            arguments.run(arguments)
        sys.stdout.flush()
    except InputError as error:
        count = len(error.findings)
        _tell(f"The input has {count} problem{'s' * (count != 1)}:", *(f"  - {each}" for each in error.findings))
        return _BAD_INPUT
    except KeyboardInterrupt:
        return _interrupted()
    except BrokenPipeError:
        # The reader of a pipe has left. Python would complain once more when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    except Exception as error:
        if arguments.verbose:
            traceback.print_exc()
        expected = isinstance(error, PlanningError | OSError)
        _tell(str(error) if expected else f"Unexpected {type(error).__name__}: {error} (--verbose shows where)")
        return _FAILED
    return arguments.exit_code


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="gridanneal",
        description="Day-ahead power plant scheduling under uncertain demand and renewables.",
        epilog=_EPILOG,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
    # A command whose answer is its exit code sets another.
    parser.set_defaults(exit_code=_DONE)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    daily = (demo, init, check, plan, solve, serve, status, backfill, backtest, report)
    for command in (*daily, export, import_pypsa, benchmark, qubo):
        command.register(commands)
    return parser


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: object, **__: object) -> None:
        from importlib.metadata import version

        print(f"gridanneal {version('gridanneal')}")
        parser.exit()


def _collect_garbage_rarely() -> None:
    """The libraries make many lasting objects, which the collector would search over and over, and again at exit."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


@contextmanager
def _without_panderas_extras(*, keep_dask: bool) -> Iterator[None]:
    """Where these are installed, as beside PyPSA, pandera spends a second importing them, to no use here."""
    names = ["geopandas", "hypothesis", *["dask"] * (not keep_dask)]
    barred: dict[str, Any] = {name: None for name in names if name not in sys.modules}
    sys.modules.update(barred)
    try:
        yield
    finally:
        for name in barred:
            del sys.modules[name]


def _interrupted() -> int:
    # Not imported here: a command that has not loaded it has sent no job.
    if interrupt_qpu_runs := getattr(sys.modules.get("gridanneal.solvers.qpu_access"), "interrupt_qpu_runs", None):
        interrupt_qpu_runs()
    _tell("Interrupted. No result is half-written.")
    if any(not thread.daemon and thread is not threading.current_thread() for thread in threading.enumerate()):
        # A normal exit would wait for the solvers' threads.
        os._exit(_FAILED)
    return _FAILED


def _tell(*lines: str) -> None:
    print(*lines, sep="\n", file=sys.stderr, flush=True)
