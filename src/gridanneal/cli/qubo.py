"""`gridanneal export-qubo` and `gridanneal decode`"""

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from gridanneal.cli.options import Commands, add_command, add_day, add_site
from gridanneal.cli.progress import print_warnings
from gridanneal.errors import PlanningError

if TYPE_CHECKING:
    from gridanneal.research.qubo_io import DecodedSample

_EXPORT_DETAILS = """\
Writes DIR/qubo.bqm, which dimod.BinaryQuadraticModel.from_file reads, and
DIR/qubo.json, which lists the variables in order. The day starts from the
units table. A chip-sized QUBO is the first that a sampler would get, and its
folder also holds its moves and the day's data.

examples:
  gridanneal export-qubo my-site --day 2030-01-01 --bits 4 --out qubo
  gridanneal export-qubo my-site --day 2030-01-01 --model recourse --start cold
  gridanneal decode qubo sample.json --out plan
"""
_DECODE_DETAILS = """\
SAMPLE is .json, .csv or .npy: bits or spins, by label or by position, or a
serialised dimod SampleSet. Of several samples, the lowest in energy is taken.
For a chip-sized QUBO, the 20 lowest are dispatched and the cheapest is taken.
Exits 1, and writes nothing, if the checker rejects its plan.

examples:
  gridanneal decode qubo sample.json
  gridanneal decode qubo samples.npy --dispatch --out plan
  gridanneal decode out/2030-01-01/qubos/recourse-neal/001 samples.csv
"""


def register(commands: Commands) -> None:
    summary = "write a day's QUBO for an outside solver"
    parser = add_command(commands, "export-qubo", export, summary=summary, details=_EXPORT_DETAILS)
    add_site(parser)
    add_day(parser, "the day, in the site's time zone", required=True)
    add = parser.add_argument
    add("--out", metavar="DIR", type=Path, default=Path("qubo"), help="write the files here (default: qubo)")
    add("--model", metavar="NAME", default="expected", help="expected (default), relaxed or recourse")
    add("--max-couplers", metavar="N", type=int, help="refuse a QUBO with more (default: 10 million)")
    add = parser.add_argument_group("the whole day as one QUBO").add_argument
    add("--bits", metavar="B", type=int, help="bits for an output or a trade (default: the site's setting)")
    add("--recipe", metavar="NAME", help="tuned or paper (default: the site's setting)")
    add("--cost", choices=("linear", "squared"), help="default: linear for tuned, squared for paper")
    add = parser.add_argument_group("a chip-sized QUBO").add_argument
    add("--chip", action="store_true", help="write this kind; --model recourse implies it")
    add("--variables", metavar="N", type=int, help="its size (default: the site's sampler_variables, else 140)")
    add("--start", choices=("prices", "cold"), help="the plan that it changes (default: the site's sampler_start)")
    add("--seed", metavar="N", type=int, help="seed of the choice of moves (default: the site's setting)")

    summary = "check an outside solver's sample of an exported or kept QUBO"
    add = add_command(commands, "decode", decode, summary=summary, details=_DECODE_DETAILS).add_argument
    add("qubo", metavar="QUBO", type=Path, help="the folder that export-qubo wrote, or one that keep_qubos kept")
    add("sample", metavar="SAMPLE", type=Path, help="a file of one or more samples")
    add("--site", metavar="SITE", type=Path, help="where the site is, if it has moved since a whole-day export")
    add("--dispatch", action="store_true", help="replace the sample's outputs by the cheapest for its on/off states")
    add("--out", metavar="DIR", type=Path, help="write the schedule here, if it is valid (default: write nothing)")


def export(arguments: argparse.Namespace) -> None:
    from gridanneal.research.qubo_io import day_qubo

    qubo = day_qubo(
        arguments.site,
        arguments.day,
        arguments.model,
        bits=arguments.bits,
        recipe=arguments.recipe,
        squared_cost=None if arguments.cost is None else arguments.cost == "squared",
        chip=arguments.chip,
        variables=arguments.variables,
        start=arguments.start,
        seed=arguments.seed,
    )
    limit = {} if arguments.max_couplers is None else {"max_couplers": arguments.max_couplers}
    path = qubo.export(arguments.out, **limit)
    print(f"QUBO {qubo.fingerprint}: {qubo.variable_count:,} variables, {qubo.coupler_count:,} couplers")
    print(f"It is in {path}")


def decode(arguments: argparse.Namespace) -> None:
    from gridanneal.research.qubo_io import read_qubo

    qubo = read_qubo(arguments.qubo, arguments.site)
    decoded = qubo.decode(arguments.sample, dispatch=arguments.dispatch, out=arguments.out)
    print(*(f"{name:<17}{value}" for name, value in _report(decoded, qubo.chip)), sep="\n", flush=True)
    if decoded.result is None:
        first = decoded.evaluation.violations[0]
        raise PlanningError(f"The checker rejects the plan, so nothing was written. First: {first}")
    print("The checker passes the plan.", f"Results are in {arguments.out}" if arguments.out else "--out writes it.")
    print_warnings(decoded.result.warnings)


def _report(decoded: "DecodedSample", chip: bool) -> list[tuple[str, str]]:
    def counts(by_rule: dict[str, int]) -> str:
        return ", ".join(f"{rule} {count}" for rule, count in by_rule.items()) or "none"

    shown = "the cheapest of the lowest in energy" if chip else "the lowest in energy"
    rows = [
        ("samples", f"{decoded.sample_count:,}" + f" ({shown} is shown)" * (decoded.sample_count > 1)),
        *[("set aside", f"{decoded.two_path_count:,}, for giving a unit two paths")] * chip,
        ("energy", f"{decoded.energy:,.10g}"),
        ("outputs", "dispatched exactly" if decoded.dispatched else "as the sample's bits say"),
        ("violations", counts(decoded.violations)),
        ("encoding faults", counts(decoded.encoding_faults)),
        ("cost", f"{decoded.cost:,.2f}"),
        ("shortfall", f"{decoded.evaluation.shortfall_mwh:,.2f} MWh"),
        ("surplus", f"{decoded.evaluation.surplus_mwh:,.2f} MWh"),
        ("objective", f"{decoded.objective:,.2f}"),
    ]
    return [*rows, ("saving", _saving(decoded.saving))] if chip and decoded.valid else rows


def _saving(saving: float | None) -> str:
    if saving is None:
        return "unknown: the all-zero sample has no valid plan"
    if round(saving, 2) < 0:
        return f"none: it costs {-saving:,.2f} more than the all-zero sample"
    return f"{abs(saving):,.2f} over the all-zero sample"
