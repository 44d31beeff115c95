import shutil
from importlib.resources import files

import pytest


@pytest.fixture
def site(tmp_path):
    return shutil.copytree(files("gridanneal.data") / "paper_example", tmp_path / "site")
