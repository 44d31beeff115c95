"""How far above the reference `anneal` ends within each case's time limit: the worst of several seeds."""

from cases import CASES, case_parser, checked_objective, print_header, print_row

from gridanneal.solvers import SolveOptions, anneal


def main() -> None:
    parser = case_parser(__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    arguments = parser.parse_args()
    print_header("case", "units x steps", "limit", "used", "above the reference", "proven gap")
    for name in arguments.case or CASES:
        case = CASES[name]
        problem = case.problem(arguments.data)
        runs = []
        for seed in range(arguments.seeds):
            solution = anneal.solve(problem, "expected", SolveOptions(time_limit_s=case.time_limit_s, seed=seed))
            objective = checked_objective(problem, "expected", solution)
            assert solution.lower_bound is not None
            runs.append((solution.seconds, objective / case.reference - 1, 1 - solution.lower_bound / objective))
        seconds, above, gap = map(max, zip(*runs, strict=True))
        size = f"{len(problem.fleet)} x {problem.steps}"
        print_row(name, size, f"{case.time_limit_s:g} s", f"{seconds:.2f} s", f"{above:z.3%}", f"{gap:.3%}")


if __name__ == "__main__":
    main()
