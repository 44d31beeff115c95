"""The paper's study as a flow."""

from pathlib import Path
from typing import Any

from prefect import flow

from gridanneal.flows.runtime.descriptions import described_without_examples
from gridanneal.flows.runtime.runners import unsearched
from gridanneal.outputs.results import prepare_output
from gridanneal.research.study import Design, Study
from gridanneal.tasks import study as tasks


@described_without_examples
@flow(name="gridanneal-benchmark", persist_result=False)
def benchmark(out: Path = Path("study"), options: dict[str, Any] | None = None) -> Study:
    """Run the study and write it to OUT. `options` are the keyword arguments of `gridanneal.benchmark`.

    Examples:
        >>> from gridanneal.flows import benchmark
        >>> options = {"sets": ["XS"], "models": ["expected"], "solvers": ["milp"], "runs": 1, "time_limit_s": 10}
        >>> benchmark("study", options).summary["quality"].round(2).tolist()
        [1.0]
    """
    design = Design.from_options(options or {})
    prepare_output(out)
    references, runs = {}, []
    # Uncopied, the design reaches each task as the same object, and with it the one budget of QPU time.
    shared = unsearched(design)
    # One task at a time: solvers that share the cores cannot be timed.
    for name, model in design.cases():
        references[name, model] = tasks.reference(shared, name, model)
        for trial in design.trials(name, model):
            runs += tasks.repeat(shared, trial)
    return tasks.publish(shared, unsearched(references), unsearched(runs), out)
