"""Whole commands, from the shell's prompt to the written plan, beside a whole PyPSA script and an earlier release.

    python benchmarks/commands.py DATA --release 2ddf778 --first-run

The commands take turns, and each figure is a median. One round before those compiles, and makes Prefect's database.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from cases import CASES, Case, print_header, print_row
from pypsa_model import network, unit_names

CHECKOUT = Path(__file__).parents[1]
DAYS = ("rts-gmlc/2020-07-06", "ladder-xl")
PYPSA_GAP = 0.005
"""About what `anneal` proves for 73 units."""
PYPSA_SCRIPT = f"""
import sys, pypsa
pypsa.options.general.allow_network_requests = False
grid = pypsa.Network(sys.argv[1])
def hold_must_run(grid, _):
    if names := list(grid.generators.index[grid.generators["type"] == "must run"]):
        grid.model.add_constraints(grid.model["Generator-status"].sel(name=names) == 1, name="must-run")
assert grid.optimize(io_api="direct", extra_functionality=hold_must_run, mip_rel_gap={PYPSA_GAP})[0] == "ok"
grid.generators_t.p.to_parquet("schedule.parquet")
"""


def timed(arguments: list[object], folder: Path, **environment: object) -> float:
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PREFECT_")}
    variables |= {name: str(value) for name, value in environment.items()}
    began = time.perf_counter()
    done = subprocess.run([sys.executable, *map(str, arguments)], cwd=folder, env=variables, capture_output=True)
    if done.returncode:
        raise SystemExit(done.stderr.decode())
    return time.perf_counter() - began


def installed(commit: str | None, folder: Path) -> Path:
    """That commit, or else the checkout, laid out as its wheel is. It uses this environment's libraries."""
    tree, package = CHECKOUT, folder / "gridanneal"
    if commit:
        (tree := folder / "checkout").mkdir(parents=True)
        archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True, check=True)
        subprocess.run(["tar", "x"], cwd=tree, input=archive.stdout, check=True)
    for part in ("src/gridanneal", "data", "flows", "schemas", "tasks"):
        target = package if part.startswith("src") else package / part
        shutil.copytree(tree / part, target, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
    timed(["-m", "compileall", "-q", package], folder)
    return folder


def command(name: str, case: Case, data: Path, install: Path, *, new_home: bool = False) -> float:
    home = tempfile.mkdtemp(dir=install) if new_home else install / "prefect"
    arguments = ["-m", "gridanneal", name, data / case.path, "--day", case.day, "--out", tempfile.mkdtemp(dir=install)]
    return timed(arguments, install, PYTHONPATH=install, PREFECT_HOME=home, NUMBA_CACHE_DIR=install / "kernels")


def pypsa_folder(case: Case, data: Path, folder: Path) -> Path:
    """The day as PyPSA saves it, so that its script has no more to read than that day."""
    grid = network(problem := case.problem(data))
    grid.generators.loc[unit_names(problem)[problem.fleet.must_run], "type"] = "must run"
    folder.mkdir()
    grid.export_to_csv_folder(folder)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=lambda text: Path(text).resolve(), help="the folder that holds the cases")
    parser.add_argument("--release", metavar="COMMIT", help="an earlier release to compare with")
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--first-run", action="store_true", help="also show the round that compiles")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        commits = [None, *filter(None, [arguments.release])]
        installs = [installed(commit, Path(scratch, commit or "checkout")) for commit in commits]
        print_header("case", "command", "seconds", "release", "ratio to the release", "ratio to PyPSA")

        def show(name: str, label: str, rounds: list[list[float]], pypsa_s: float | None = None) -> None:
            now_s, *then_s = map(statistics.median, zip(*rounds, strict=True))
            earlier = (f"{then_s[0]:.1f}", f"{now_s / then_s[0]:.2f}") if then_s else ("", "")
            print_row(name, label, f"{now_s:.1f}", *earlier, f"{now_s / pypsa_s:.2f}" if pypsa_s else "")

        first = [command("plan", CASES[DAYS[0]], arguments.data, install) for install in installs]
        if arguments.first_run:
            show(DAYS[0], "`plan`, first run", [first])
        for name in DAYS:
            case, pypsa_s = CASES[name], []
            folder = pypsa_folder(case, arguments.data, Path(scratch, Path(case.path).name))
            kinds = {
                "`solve`": ("solve", False),
                "`plan`": ("plan", False),
                "`plan`, new `PREFECT_HOME`": ("plan", True),
            }
            times: dict[str, list[list[float]]] = {label: [] for label in kinds}
            for _ in range(arguments.rounds):
                pypsa_s.append(timed(["-c", PYPSA_SCRIPT, folder], folder))
                for label, (verb, is_new) in kinds.items():
                    times[label].append([command(verb, case, arguments.data, at, new_home=is_new) for at in installs])
            show(name, "PyPSA", [[each] for each in pypsa_s])
            for label, rounds in times.items():
                show(name, label, rounds, statistics.median(pypsa_s))


if __name__ == "__main__":
    main()
