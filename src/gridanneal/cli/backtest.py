"""`gridanneal backtest`"""

import argparse
from pathlib import Path

from gridanneal.cli.options import Commands, add_command, add_planning_options, add_range, add_site, overrides
from gridanneal.cli.prefect_session import prefect_session
from gridanneal.cli.progress import print_warnings, progress

_DETAILS = """\
strategies:
  point      plans on the raw forecast
  margin     the same with fixed spare capacity, over a sweep; margin-500 is one
  expected, relaxed, recourse
             the models, on the distributions that `plan` would use
  perfect    plans on the actuals: a yardstick

Each rolls forward on its own state. The solver is anneal with a few reads,
unless --solver, --reads or --time-limit says otherwise.

examples:
  gridanneal backtest my-site --from 2020-03-01 --to 2020-05-30 --lookahead 12
  gridanneal backtest my-site --from 2020-03-01 --to 2020-03-31 \\
      --strategy point --strategy recourse --margins 300,600
"""


def register(commands: Commands) -> None:
    parser = add_command(commands, "backtest", run, summary="compare strategies on past actuals", details=_DETAILS)
    add_site(parser)
    add_range(parser, required=True)
    add = parser.add_argument
    add("--strategy", dest="strategies", metavar="NAME", action="append", help="repeat for several (default: all)")
    add("--margins", metavar="MW,MW", type=_numbers, nargs="+", help="these margins in place of the sweep")
    add("--lookahead", metavar="H", type=float, help="hours planned beyond midnight (default: the site's setting)")
    add("--dask", metavar="ADDRESS", help="run the strategies on the Dask cluster of this scheduler")
    add_planning_options(parser, "write the files here (default: backtest)", Path("backtest"), with_models=False)


def run(arguments: argparse.Namespace) -> None:
    period = arguments.site, arguments.first_day, arguments.last_day
    margins_mw = [mw for group in arguments.margins or () for mw in group]
    choices = arguments.strategies, margins_mw, overrides(arguments) | {"lookahead_h": arguments.lookahead}
    with progress(arguments.verbose, each_candidate=False), prefect_session(arguments.verbose) as connect:
        from gridanneal.outputs.results import prepare_output
        from gridanneal.planning import load_for_site
        from gridanneal.runs.backtest import backtest_text, define_job

        # Refuse without waiting for the server.
        site = define_job(*period, *choices).source.open().site
        prepare_output(arguments.out)
        connect(lambda: None if arguments.dask else load_for_site(site))
        from gridanneal.flows import backtest

        result = backtest(*period, arguments.out, *choices, dask=arguments.dask)
    print(backtest_text(result), f"Tables and the picture are in {arguments.out}", sep="\n\n", flush=True)
    print_warnings(result.warnings)


def _numbers(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not a list of MW, such as 300,600") from None
