"""The paper's study: example sets, repeated runs, the quality function and the pictures."""

from gridanneal.research.study.design import Design, Trial
from gridanneal.research.study.publish import Study, benchmark, publish_study
from gridanneal.research.study.reference import Reference, find_reference
from gridanneal.research.study.runs import Run
from gridanneal.research.study.text import summary_text
from gridanneal.research.study.trials import run_trial
