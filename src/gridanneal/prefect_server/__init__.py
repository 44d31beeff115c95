"""A Prefect server in a child process. Starting one imports nothing heavy, so it loads while the site is read."""

import os

# Prefect reports usage to its makers unless told otherwise before it is imported. The user's own choice stands.
os.environ.setdefault("DO_NOT_TRACK", "1")
os.environ.setdefault("PREFECT_SERVER_ANALYTICS_ENABLED", "false")
