"""`serve` and workers as real processes."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from support.prefect_server import eventually

needs_proc = pytest.mark.skipif(sys.platform != "linux", reason="finds processes through /proc")


def processes_with(home, *variables):
    """Command lines by id. All that descend from a command carry its PREFECT_HOME, whatever session they moved to."""
    found = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError):
            if {f"PREFECT_HOME={home}", *variables} <= set(os.fsdecode((folder / "environ").read_bytes()).split("\0")):
                found[int(folder.name)] = (folder / "cmdline").read_text()
    return found


def cut_power(folder):
    """Kills all that was started in `folder`, and lets none of it see the others die."""
    while found := processes_with(folder / "home"):
        for number in (signal.SIGSTOP, signal.SIGKILL):
            for pid in found:
                with suppress(ProcessLookupError):
                    os.kill(pid, number)


def environment(folder, **variables):
    # A command that an earlier test ran in this process may have turned the log off.
    inherited = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_LOGGING_")}
    return inherited | {"PREFECT_HOME": str(folder / "home"), "PYTHONUNBUFFERED": "1"} | variables


@contextmanager
def service(folder, command, ready, **variables):
    """Runs `python -m COMMAND` in `folder`. Yields the process and its log, once that holds `ready`."""
    log = folder / "service.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [sys.executable, "-m", *command],
            cwd=folder,
            env=environment(folder, **variables),
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        eventually(lambda: ready in log.read_text() or process.poll() is not None)
        assert process.poll() is None, log.read_text()
        yield process, log
    finally:
        process.terminate()
        process.wait(60)
        print(log.read_text())


def serving(folder, *options, **variables):
    return service(folder, ["gridanneal", "serve", "site", *options], "Next run", **variables)
