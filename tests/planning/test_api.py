import re
import subprocess
import sys

import pytest

import gridanneal
from support.shared import CHECKOUT
from support.small_site import DAY, write_site

PAGE = (CHECKOUT / "docs" / "python.md").read_text(encoding="utf-8")


def test_the_documented_example_runs():
    names = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], names)
    running_cost = 24 * (300 * 30 + 50 * 70)
    assert names["first"].metrics.cost.item() == pytest.approx(running_cost + 5500)
    assert names["second"].metrics.cost.item() == pytest.approx(running_cost)


def test_the_page_lists_exactly_the_public_names():
    table = PAGE.split("## What is public")[1].split("##")[0]
    assert set(re.findall(r"^\| `(\w+)[(`]", table, re.MULTILINE)) == set(gridanneal.__all__)
    assert all(getattr(gridanneal, name) for name in gridanneal.__all__)


def test_a_bad_day_is_an_input_error(tmp_path):
    with pytest.raises(gridanneal.InputError, match="YYYY-MM-DD"):
        gridanneal.solve(write_site(tmp_path), "1/1/2030")


def test_solving_does_not_import_prefect(tmp_path):
    code = f"import sys, gridanneal; gridanneal.solve(sys.argv[1], {DAY!r}); assert 'prefect' not in sys.modules"
    subprocess.run([sys.executable, "-c", code, write_site(tmp_path)], check=True)
