"""The library's log messages as progress on stderr: one live line in a terminal, plain lines elsewhere."""

import logging
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_PER_CANDIDATE = ("run_candidate", "solve_day")


class _Forward(logging.Handler):
    def __init__(self, show: Callable[[str], object]) -> None:
        super().__init__()
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        self._show(self.format(record))


def quieten_prefect(verbose: bool) -> None:
    """Before Prefect is imported. Only the terminal goes quiet: a server still gets every log line."""
    if not verbose:
        for handler in ("CONSOLE", "DEBUG"):
            os.environ.setdefault(f"PREFECT_LOGGING_HANDLERS_{handler}_LEVEL", "CRITICAL")


@contextmanager
def progress(verbose: bool, *, each_candidate: bool = True) -> Iterator[None]:
    logger = logging.getLogger("gridanneal")
    level, propagate = logger.level, logger.propagate
    with _live_line() if sys.stderr.isatty() and not verbose else _plain_lines() as show:
        handler = _Forward(show)
        handler.addFilter(lambda record: verbose or each_candidate or record.funcName not in _PER_CANDIDATE)
        logger.addHandler(handler)
        logger.setLevel(logging.DEBUG if verbose else logging.INFO)
        logger.propagate = False
        try:
            yield
        finally:
            logger.removeHandler(handler)
            logger.setLevel(level)
            logger.propagate = propagate


@contextmanager
def _plain_lines() -> Iterator[Callable[[str], object]]:
    yield lambda message: print(message, file=sys.stderr, flush=True)


@contextmanager
def _live_line() -> Iterator[Callable[[str], object]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console = Console(file=sys.stderr)
    with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as line:
        task = line.add_task("Starting", total=None)
        yield lambda message: line.update(task, description=message, refresh=True)
