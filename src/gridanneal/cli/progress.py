"""What a command writes to stderr: warnings, and the library's log as progress (one live line in a terminal)."""

import logging
import sys
import textwrap
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial

WIDTH = 80
_PER_CANDIDATE = ("_solved", "solve_day")


def wrap(text: str) -> str:
    return textwrap.fill(text, WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False)


def print_warnings(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(wrap(f"Warning: {warning}"), file=sys.stderr)


class _Forward(logging.Handler):
    def __init__(self, show: Callable[[str], object]) -> None:
        super().__init__()
        self._show = show

    def emit(self, record: logging.LogRecord) -> None:
        self._show(self.format(record))


@contextmanager
def progress(verbose: bool, *, each_candidate: bool = True) -> Iterator[None]:
    logger = logging.getLogger("gridanneal")
    level, propagate = logger.level, logger.propagate
    plain_lines = nullcontext(partial(print, file=sys.stderr, flush=True))
    with _live_line() if sys.stderr.isatty() and not verbose else plain_lines as show:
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
def _live_line() -> Iterator[Callable[[str], object]]:
    from rich.console import Console
    from rich.progress import Progress, SpinnerColumn, TextColumn, TimeElapsedColumn

    columns = SpinnerColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    console = Console(file=sys.stderr)
    with Progress(*columns, console=console, transient=True, refresh_per_second=4, redirect_stdout=False) as line:
        task = line.add_task("Starting", total=None)
        yield lambda message: line.update(task, description=message, refresh=True)
