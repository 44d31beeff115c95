"""The paper's study: example sets, repeated runs, the quality function and the pictures."""

from gridanneal.study.conclude import Study, benchmark, conclude_study
from gridanneal.study.design import Design, Trial
from gridanneal.study.reference import Reference, find_reference
from gridanneal.study.runs import Run, run_trial
from gridanneal.study.text import summary_text

__all__ = [
    "Design",
    "Reference",
    "Run",
    "Study",
    "Trial",
    "benchmark",
    "conclude_study",
    "find_reference",
    "run_trial",
    "summary_text",
]
