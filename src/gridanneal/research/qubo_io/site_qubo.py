"""The QUBO of a site's day: building it, exporting it to a folder, and decoding samples of it."""

import json
import logging
import shutil
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from gridanneal.errors import Finding, InputError
from gridanneal.evaluation import evaluate
from gridanneal.inputs.site import Site
from gridanneal.outputs.results import prepare_output, write_result
from gridanneal.outputs.results.ranges import as_date
from gridanneal.planning import FROM_UNITS, Candidate, PreparedDay, assemble_result, open_site, prepare_day
from gridanneal.planning.state import STATE_COLUMNS, given_state
from gridanneal.qubo import DayQubo, build_qubo
from gridanneal.qubo.factored import MAX_BQM_COUPLERS
from gridanneal.qubo.labels import fingerprint, variable_labels
from gridanneal.research.qubo_io.decoding import DecodedSample, decode_lowest
from gridanneal.util.atomic import replacing_files

if TYPE_CHECKING:
    import dimod

log = logging.getLogger(__name__)

MODEL_FILE, MANIFEST_FILE = "qubo.bqm", "qubo.json"
_FORMAT_VERSION = 1
_SOLVER_NAME = "external"
_STORAGE_WARNING = (
    "The QUBO does not hold the site's storage. A sample leaves the stores idle, unless it is decoded with a dispatch."
)
_LIMIT_WARNING = "The QUBO does not hold the limit that storage sets on deviations. The checker does."


@dataclass(frozen=True, eq=False, repr=False)
class SiteQubo:
    """The whole-day QUBO of a site, as `day_qubo` and `read_qubo` return it."""

    _prepared: PreparedDay
    _qubo: DayQubo
    _arguments: dict[str, Any]
    """What `day_qubo` needs to build it again, as JSON values."""

    def __repr__(self) -> str:
        return f"<SiteQubo {self.fingerprint}: {self._prepared.day}, {self.variable_count:,} variables>"

    @property
    def variable_count(self) -> int:
        return self._qubo.variable_count

    @property
    def coupler_count(self) -> int:
        return self._qubo.coupler_count

    @property
    def warnings(self) -> tuple[str, ...]:
        """What the site has and the QUBO leaves out."""
        problem = self._prepared.problem
        if self._arguments["model"] == "relaxed" and problem.deviation_limit:
            return (_LIMIT_WARNING,)
        return (_STORAGE_WARNING,) if len(problem.storage) else ()

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self._qubo)

    @cached_property
    def labels(self) -> list[str]:
        return variable_labels(self._qubo)

    def to_bqm(self, max_couplers: int = MAX_BQM_COUPLERS) -> "dimod.BinaryQuadraticModel":
        """A binary dimod model whose variables are `labels`, in that order. Raises InputError if it is too large.

        >>> import gridanneal
        >>> qubo = gridanneal.day_qubo("paper-example", "2030-01-01", bits=2)
        >>> list(qubo.to_bqm().variables) == qubo.labels
        True
        """
        if self.coupler_count > max_couplers:
            size = f"the QUBO has {self.coupler_count:,} couplers, and the limit is {max_couplers:,}"
            remedy = "Use fewer bits, the linear cost or a shorter horizon_h, or raise the limit on couplers."
            raise InputError([Finding(f"too large to expand: {size}", remedy=remedy)])
        for warning in self.warnings:
            log.warning("Warning: %s", warning)
        return self._qubo.to_bqm(max_couplers).relabel_variables(dict(enumerate(self.labels)))

    def export(self, folder: str | PathLike[str], max_couplers: int = MAX_BQM_COUPLERS) -> Path:
        """Writes the model in dimod's format, and what `read_qubo` needs. Returns the model's path.

        >>> import gridanneal
        >>> gridanneal.day_qubo("paper-example", "2030-01-01", bits=2).export("qubo").as_posix()
        'qubo/qubo.bqm'
        """
        bqm, folder = self.to_bqm(max_couplers), Path(folder)
        manifest = {"format_version": _FORMAT_VERSION, "fingerprint": self.fingerprint, **self._arguments}
        prepare_output(folder)
        with replacing_files(folder) as staging, bqm.to_file() as source, (staging / MODEL_FILE).open("wb") as target:
            shutil.copyfileobj(source, target)
            (staging / MANIFEST_FILE).write_text(json.dumps(manifest | {"labels": self.labels}, indent=1))
        return folder / MODEL_FILE

    def decode(self, samples: Any, *, dispatch: bool = False, out: str | PathLike[str] | None = None) -> DecodedSample:
        """Checks the sample of lowest energy. Only a plan that passes has a `result`, and is written to `out`.

        `dispatch` keeps the sample's on/off states and levels, and replaces its outputs by the cheapest ones.

        >>> import dimod, gridanneal
        >>> qubo = gridanneal.day_qubo("paper-example", "2030-01-01", bits=1)
        >>> decoded = qubo.decode(dimod.ExactSolver().sample(qubo.to_bqm()), dispatch=True)
        >>> decoded.valid, decoded.violations
        (True, {})
        """
        from gridanneal.research.qubo_io.samples import read_samples  # imports dimod, which is slow

        prepared, model = self._prepared, self._arguments["model"]
        decoded = decode_lowest(self._qubo, model, read_samples(samples, self.labels), redispatch=dispatch)
        if not decoded.valid:
            return decoded
        candidate = Candidate(
            model,
            _SOLVER_NAME,
            "ok",
            plan=decoded.plan,
            evaluation=evaluate(prepared.problem, model, decoded.plan, prepared.actual_mw),
            qubo_variables=self.variable_count,
            details={"qubo_energy": decoded.energy, "dispatched": decoded.dispatched},
        )
        result = assemble_result(replace(prepared, warnings=prepared.warnings + self.warnings), [candidate])
        if out is not None:
            write_result(result, Path(out))
        return replace(decoded, result=result)


def day_qubo(
    site: Site | str | PathLike[str],
    day: date | str,
    model: str = "expected",
    *,
    bits: int | None = None,
    recipe: str | None = None,
    squared_cost: bool | None = None,
    state: pd.DataFrame | None = None,
) -> SiteQubo:
    """A day's QUBO, for an outside solver. `bits` and `recipe` override the site's settings.

    `state` replaces the initial state of the site's tables, as in `solve`.

    >>> import gridanneal
    >>> gridanneal.day_qubo("paper-example", "2030-01-01", bits=2).variable_count
    24
    """
    day = as_date(day)
    if model == "recourse":
        remedy = "Export expected or relaxed. The samplers solve recourse as a series of small QUBOs."
        raise InputError([Finding("the recourse model has no whole-day QUBO", remedy=remedy)])
    path = None if isinstance(site, Site) else str(Path(site).resolve())
    site = open_site(site, day, models=[model], bits=bits, recipe=recipe)
    start = FROM_UNITS if state is None else given_state(state)
    prepared = prepare_day(site, day, start)
    options = {"model": model, "bits": site.settings.bits, "recipe": site.settings.recipe, "squared_cost": squared_cost}
    stored_state = None if state is None else state.filter(STATE_COLUMNS).to_dict("list")
    problem = prepared.problem.for_model(model)
    qubo = build_qubo(problem, model, site.settings.bits, site.settings.recipe, squared_cost=squared_cost)
    return SiteQubo(prepared, qubo, {"site": path, "day": day.isoformat(), **options, "state": stored_state})


def read_qubo(folder: str | PathLike[str], site: Site | str | PathLike[str] | None = None) -> SiteQubo:
    """Builds an exported QUBO again from its site, and refuses if that now gives another one.

    >>> import gridanneal
    >>> qubo = gridanneal.day_qubo("paper-example", "2030-01-01", bits=2)
    >>> _ = qubo.export("qubo")
    >>> gridanneal.read_qubo("qubo").fingerprint == qubo.fingerprint
    True
    """
    path = Path(folder).with_name(MANIFEST_FILE) if Path(folder).is_file() else Path(folder, MANIFEST_FILE)
    try:
        manifest = json.loads(path.read_text())
        if manifest["format_version"] != _FORMAT_VERSION:
            raise _refusal(path, "it was written by another version of gridanneal", "Upgrade, or export it again.")
        options = {name: manifest[name] for name in ("model", "bits", "recipe", "squared_cost")}
        day = date.fromisoformat(manifest["day"])
        state = None if manifest["state"] is None else pd.DataFrame(manifest["state"])
        site, exported = site or manifest["site"], manifest["fingerprint"]
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError):
        raise _refusal(path, "is missing or damaged", "Name the folder that the export wrote.") from None
    if site is None:
        raise _refusal(path, "the QUBO was not exported from a site's folder", "Name the site as well.")
    qubo = day_qubo(site, day, state=state, **options)
    if qubo.fingerprint != exported:
        reason = f"the site now gives a different QUBO ({qubo.fingerprint}) from the exported one ({exported})"
        raise _refusal(path, reason, "Name a copy of the site as it was, or export and sample again.")
    return qubo


def _refusal(path: Path, reason: str, remedy: str) -> InputError:
    return InputError([Finding(reason, str(path), remedy=remedy)])
