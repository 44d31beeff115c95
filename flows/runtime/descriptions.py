"""What the Prefect UI says about a flow."""

from typing import ParamSpec, TypeVar

from prefect import Flow

_P = ParamSpec("_P")
_R = TypeVar("_R")


def described_without_examples(flow: Flow[_P, _R]) -> Flow[_P, _R]:
    """Prefect shows a flow's docstring as Markdown, in which a doctest would be a heap of nested quotes."""
    flow.description = (flow.description or "").partition("\n\nExamples:")[0]
    return flow
