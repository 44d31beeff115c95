"""A Prefect release may move what it does not promise to keep."""

import os
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import gridanneal.flows
from support.small_site import DAY, write_site

# Run by every Python process of the test. Only our own imports fail, so Prefect itself still works.
MOVED = """
import builtins
real = builtins.__import__

def moved(name, caller=None, *rest, **options):
    if (caller or {}).get("__name__") == "gridanneal.prefect_server.internals" and name.startswith("prefect"):
        print("moved:", name, file=open("refused.txt", "a"), flush=True)
        raise ImportError(name)
    return real(name, caller, *rest, **options)

builtins.__import__ = moved
"""


def test_a_day_is_planned_and_recorded_without_them(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(MOVED)
    environment = os.environ | {"PREFECT_HOME": str(tmp_path / "home")}
    environment["PYTHONPATH"] = os.pathsep.join([str(tmp_path), *filter(None, [os.environ.get("PYTHONPATH")])])
    site = write_site(tmp_path / "site")
    command = [sys.executable, "-m", "gridanneal", "plan", site, "--day", DAY, "--solver", "milp"]
    done = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True, timeout=400)
    assert done.returncode == 0, done.stderr
    assert {"prefect.server.api.server", "prefect.events.worker"} <= set((tmp_path / "refused.txt").read_text().split())
    with closing(sqlite3.connect(tmp_path / "home" / "prefect.db")) as history:
        assert history.execute("select state_name from task_run").fetchall() == [("Completed",)] * 5


def test_no_other_module_uses_them():
    internal = re.compile(r"(?:from|import) prefect\.(?:server|_\w+|events\.worker|logging\.handlers)")
    folders = map(Path, (*gridanneal.__path__, *gridanneal.flows.__path__, *gridanneal.tasks.__path__))
    assert {file.name for folder in folders for file in folder.rglob("*.py") if internal.search(file.read_text())} == {
        "internals.py"
    }
