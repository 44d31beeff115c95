"""Short ways to read a small site, or to see why it is refused."""

import re

import pytest

from gridanneal.errors import InputError
from gridanneal.inputs.site import day_inputs, site_from_frames
from support.shared import CHECKOUT
from support.sites import DAY, series_table, units_table


def small_site(settings=None, **tables):
    tables = {"units": units_table(), "demand": series_table(), **tables}
    return site_from_frames({"timezone": "UTC", **(settings or {})}, **tables)


def small_day(settings=None, *, day=DAY, state=None, **tables):
    return day_inputs(small_site(settings, **tables), day, state)


def recipes():
    """The inputs in docs/files.md, by their headings."""
    page = (CHECKOUT / "docs/files.md").read_text(encoding="utf-8")
    return dict(re.findall(r"### ([^\n]+)\n.*?```toml\n(.*?)```", page, re.DOTALL))


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as caught:
        function(*arguments, **options)
    return str(caught.value)
