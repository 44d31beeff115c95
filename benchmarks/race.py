"""How soon `anneal` and cold HiGHS each hold a plan within 1% and 0.1% of the reference, one after the other."""

from cases import CASES, case_parser, checked_objective, print_header, print_row

from gridanneal.model import Problem
from gridanneal.solvers import SolveOptions, load_solver

Trace = list[tuple[float, float]]
"""(seconds, objective) of each better plan."""

SHARES = (0.01, 0.001)


def trace_of(solver: str, problem: Problem, time_limit_s: float) -> Trace:
    trace: Trace = []
    options = SolveOptions(time_limit_s=time_limit_s, on_improvement=lambda *point: trace.append(point))
    solution = load_solver(solver)(problem, "expected", options)
    if solution.plan is not None:
        trace.append((solution.seconds, checked_objective(problem, "expected", solution)))
    return trace


def seconds_to(trace: Trace, objective: float) -> float | None:
    return next((seconds for seconds, reached in trace if reached <= objective), None)


def versus(ours_s: float | None, peer_s: float | None, peer_limit_s: float) -> str:
    if ours_s is None:
        return "not reached" if peer_s is None else f"{peer_s:.3g} s (lost)"
    if peer_s is None:
        return f"over {peer_limit_s:g} s (over {peer_limit_s / ours_s:.0f}x)"
    return f"{peer_s:.3g} s ({peer_s / ours_s:.1f}x)"


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--peer-limit", type=float, default=120, metavar="S")
    arguments = parser.parse_args()
    print_header("case", "within", "anneal", "HiGHS")
    for name in arguments.case or CASES:
        case = CASES[name]
        problem = case.problem(arguments.data)
        ours, highs = trace_of("anneal", problem, case.time_limit_s), trace_of("milp", problem, arguments.peer_limit)
        for share in SHARES:
            ours_s, highs_s = (seconds_to(trace, case.reference * (1 + share)) for trace in (ours, highs))
            ours_text = "not reached" if ours_s is None else f"{ours_s:.3g} s"
            print_row(name, f"{share:.1%}", ours_text, versus(ours_s, highs_s, arguments.peer_limit))


if __name__ == "__main__":
    main()
