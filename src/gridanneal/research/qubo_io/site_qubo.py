"""A QUBO together with its day: exporting it to a folder, and decoding samples of it."""

import json
import logging
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gridanneal.errors import Finding, InputError
from gridanneal.evaluation import evaluate
from gridanneal.outputs import qubo_files
from gridanneal.outputs.results import prepare_output, write_result
from gridanneal.planning import Candidate, PreparedDay, assemble_result
from gridanneal.qubo import ChipQubo, DayQubo
from gridanneal.qubo.factored import MAX_BQM_COUPLERS
from gridanneal.research.qubo_io.chip_decoding import decode_cheapest
from gridanneal.research.qubo_io.decoding import DecodedSample, decode_lowest
from gridanneal.util.atomic import replacing_files

if TYPE_CHECKING:
    import dimod

log = logging.getLogger(__name__)

SITE_FORMAT_VERSION = 1
"""Of a whole-day export, which names its site instead of holding its day."""
_SOLVER_NAME = "external"
_STORAGE_WARNING = (
    "The QUBO does not hold the site's storage. A sample leaves the stores idle, unless it is decoded with a dispatch."
)
_LINES_WARNING = (
    "The QUBO does not hold the site's lines, so its lowest energy may be far from the best plan. "
    "A sample's on/off states are always dispatched within the lines."
)
_LIMIT_WARNING = "The QUBO does not hold the limit that storage sets on deviations. The checker does."


@dataclass(frozen=True, eq=False, repr=False)
class SiteQubo:
    """A whole-day or chip-sized QUBO of a site, as `day_qubo` and `read_qubo` return it."""

    _prepared: PreparedDay
    _model: str
    _qubo: DayQubo | ChipQubo
    _arguments: dict[str, Any] | None = None
    """What `day_qubo` needs to build it again, as JSON values. Without them, an export holds the day itself."""

    def __repr__(self) -> str:
        return f"<SiteQubo {self.fingerprint}: {self._prepared.day}, {self.variable_count:,} variables>"

    @property
    def chip(self) -> bool:
        """Whether it is chip-sized."""
        return isinstance(self._qubo, ChipQubo)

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
        if self.chip:
            return ()
        lines = (_LINES_WARNING,) if problem.network else ()
        if self._model == "relaxed" and problem.deviation_limit:
            return (*lines, _LIMIT_WARNING)
        return (*lines, _STORAGE_WARNING) if len(problem.storage) else lines

    @cached_property
    def fingerprint(self) -> str:
        return qubo_files.fingerprint_of(self._qubo, self._model, self._prepared.problem.fleet.names)

    @cached_property
    def labels(self) -> list[str]:
        return qubo_files.labels_of(self._qubo, self._model, self._prepared.problem.fleet.names)

    def to_bqm(self, max_couplers: int = MAX_BQM_COUPLERS) -> "dimod.BinaryQuadraticModel":
        """A binary dimod model whose variables are `labels`, in that order. Raises InputError if it is too large.

        >>> import gridanneal
        >>> qubo = gridanneal.day_qubo("paper-example", "2030-01-01", bits=2)
        >>> list(qubo.to_bqm().variables) == qubo.labels
        True
        """
        if self.coupler_count > max_couplers:
            size = f"the QUBO has {self.coupler_count:,} couplers, and the limit is {max_couplers:,}"
            smaller = "fewer variables" if self.chip else "fewer bits, the linear cost or a shorter horizon_h"
            remedy = f"Use {smaller}, or raise the limit on couplers."
            raise InputError([Finding(f"too large to expand: {size}", remedy=remedy)])
        for warning in self.warnings:
            log.warning("Warning: %s", warning)
        return qubo_files.labelled_bqm(self._qubo, self.labels, max_couplers)

    def export(self, folder: str | PathLike[str], max_couplers: int = MAX_BQM_COUPLERS) -> Path:
        """Writes the model in dimod's format, and what `read_qubo` needs. Returns the model's path.

        >>> import gridanneal
        >>> gridanneal.day_qubo("paper-example", "2030-01-01", bits=2).export("qubo").as_posix()
        'qubo/qubo.bqm'
        """
        bqm, folder = self.to_bqm(max_couplers), Path(folder)
        prepare_output(folder)
        with replacing_files(folder) as staging:
            if self._arguments is None:
                day_hash = qubo_files.write_day(staging, self._prepared)
                qubo_files.write_qubo(staging, self._qubo, self._model, self._prepared.problem.fleet.names, day_hash)
            else:
                qubo_files.write_bqm(staging, bqm)
                manifest = {"format_version": SITE_FORMAT_VERSION, "fingerprint": self.fingerprint, **self._arguments}
                text = json.dumps(manifest | {"labels": self.labels}, indent=1)
                (staging / qubo_files.MANIFEST_FILE).write_text(text)
        return folder / qubo_files.MODEL_FILE

    def decode(self, samples: Any, *, dispatch: bool = False, out: str | PathLike[str] | None = None) -> DecodedSample:
        """Checks the sample of lowest energy. Only a plan that passes has a `result`, and is written to `out`.

        `dispatch` keeps the sample's on/off states and levels, and replaces its outputs by the cheapest ones.
        A site with lines always gets that.

        A chip-sized QUBO's samples are always dispatched, and the cheapest valid plan among the 20 lowest is taken.
        It raises PlanningError if every sample gives some unit two paths.

        >>> import dimod, gridanneal
        >>> qubo = gridanneal.day_qubo("paper-example", "2030-01-01", bits=1)
        >>> decoded = qubo.decode(dimod.ExactSolver().sample(qubo.to_bqm()), dispatch=True)
        >>> decoded.valid, decoded.violations
        (True, {})
        """
        from gridanneal.research.qubo_io.samples import read_samples  # imports dimod, which is slow

        prepared, model, bits = self._prepared, self._model, read_samples(samples, self.labels)
        if isinstance(self._qubo, ChipQubo):
            decoded = decode_cheapest(self._qubo, prepared.problem, model, bits)
        else:
            decoded = decode_lowest(self._qubo, model, bits, redispatch=dispatch)
        if not decoded.valid:
            return decoded
        candidate = Candidate(
            model,
            _SOLVER_NAME,
            "ok",
            plan=decoded.plan,
            evaluation=evaluate(prepared.problem, model, decoded.plan, prepared.actual_mw),
            qubo_variables=self.variable_count,
            details={"sample_energy": decoded.energy, "dispatched": decoded.dispatched},
        )
        result = assemble_result(replace(prepared, warnings=prepared.warnings + self.warnings), [candidate])
        if out is not None:
            write_result(result, Path(out))
        return replace(decoded, result=result)
