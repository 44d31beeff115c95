"""The manual's links resolve, and it names every setting, input key and column."""

import re
from importlib import import_module
from pathlib import Path

import pandera.pandas as pa
import pytest

from gridanneal.config.input_spec import InputSpec
from gridanneal.config.settings import Settings
from support.shared import CHECKOUT

README = CHECKOUT / "README.md"
MANUAL = sorted((CHECKOUT / "docs").glob("*.md"))
PAGES = [README, *MANUAL, *sorted((CHECKOUT / "deployments").glob("*.md"))]
SCHEMA_MODULES = sorted(path.stem for path in (CHECKOUT / "schemas").glob("[!_]*.py"))


def prose(page: Path) -> str:
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


def anchors(page: Path) -> set[str]:
    """The headings, as GitHub turns them into anchors."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def relative_links(page: Path) -> list[tuple[Path, str]]:
    links = [link.partition("#") for link in re.findall(r"\]\(([^)\s]+)\)", prose(page)) if "://" not in link]
    return [(((page.parent / file) if file else page).resolve(), anchor) for file, _, anchor in links]


def documented_names() -> set[str]:
    """Only code spans count, or any sentence with "day" or "cost" would document a column."""
    spans = [span for page in MANUAL for span in re.findall(r"`([^`]+)`", prose(page))]
    return set(re.findall(r"\w+", " ".join(spans)))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(CHECKOUT)))
def test_links_resolve(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in relative_links(page)
        if not target.exists() or (anchor and anchor not in anchors(target))
    ]
    assert broken == []


def test_the_readme_links_to_every_page():
    assert {page.resolve() for page in MANUAL} <= {target for target, _ in relative_links(README)}


@pytest.mark.parametrize("keys", [Settings, InputSpec])
def test_every_key_is_documented(keys):
    assert set(keys.model_fields) - documented_names() == set()


@pytest.mark.parametrize("module", SCHEMA_MODULES)
def test_every_column_is_documented(module):
    members = vars(import_module(f"gridanneal.schemas.{module}")).values()
    tables = [member for member in members if isinstance(member, type) and issubclass(member, pa.DataFrameModel)]
    columns = {column for table in tables for column in table.to_schema().columns}
    assert columns
    assert columns - documented_names() == set()
