"""Keeps every test, and every process that a test starts, away from the user's accounts and settings."""

import atexit
import os
import shutil
import tempfile
from pathlib import Path

import pandas as pd

from support.cli import cli  # noqa: F401  (a fixture)
from support.prefect_server import prefect_client, prefect_url  # noqa: F401  (fixtures)


def isolate_environment():
    home = Path(tempfile.mkdtemp(prefix="gridanneal-tests-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    for name in [name for name in os.environ if name.startswith(("PREFECT_", "DWAVE_"))]:
        del os.environ[name]
    for name in ("PREFECT_HOME", "XDG_CACHE_HOME", "XDG_CONFIG_HOME", "XDG_CONFIG_DIRS", "XDG_DATA_HOME"):
        folder = home / name.lower()
        folder.mkdir()
        os.environ[name] = str(folder)
    # Naming a file also stops Ocean from looking in the places that the XDG variables do not cover.
    dwave_config = home / "dwave.conf"
    dwave_config.touch()
    os.environ.update(DO_NOT_TRACK="1", PREFECT_SERVER_ANALYTICS_ENABLED="false", DWAVE_CONFIG_FILE=str(dwave_config))


# Not a fixture: Prefect reads its settings on import, which happens while tests are collected.
isolate_environment()
# PyPSA brings these, which make pandas return other types than it does in a plain install.
pd.set_option("compute.use_bottleneck", False, "compute.use_numexpr", False)
