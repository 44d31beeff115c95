"""The network's columns and rows, for any programme that HiGHS solves."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import highspy
import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse import csr_array

from gridanneal.dispatch.grid.cells import BusLoad, Penalties, link_ranges_mw
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.dispatch.lp_builder import ABSENT, Program, values_at
from gridanneal.dispatch.storage_lp import StorageColumns
from gridanneal.dispatch.trades import TradeColumns
from gridanneal.model import Bools, BusPlan, Floats, Ints, Network
from gridanneal.model.tolerance import ROUNDING_MW
from gridanneal.util.arrays import sum_by


class Role(Enum):
    """What an injection allows at its bus: shortfall, surplus, curtailment, or none of them."""

    DRAWN = auto()
    FED = auto()
    CURTAILABLE = auto()
    FREE = auto()


@dataclass(frozen=True, eq=False)
class Injection:
    """Columns [..., thing, cell], each of which feeds in `mw` at its thing's bus."""

    bus: Ints
    columns: Ints
    role: Role
    mw: ArrayLike = 1.0


def store_injections(network: Network, stores: StorageColumns, step: Ints) -> list[Injection]:
    bus = network.store_bus[: len(stores.charge)]
    return [Injection(bus, stores.discharge[:, step], Role.FED), Injection(bus, stores.charge[:, step], Role.DRAWN, -1)]


def trade_injections(network: Network, trades: TradeColumns, step: Ints, *, is_firm: bool) -> list[Injection]:
    """A trade that follows the outcome is given up before anything is shed or left over."""
    bought, sold = (Role.FED, Role.DRAWN) if is_firm else (Role.FREE, Role.FREE)
    bus = network.market_bus
    return [Injection(bus, trades.bought[:, step], bought), Injection(bus, trades.sold[:, step], sold, -1.0)]


class GridRows:
    """Balances each island in each cell. It holds no line's limit until it is told to, or a solution breaks it."""

    def __init__(
        self,
        program: Program,
        watched: Watched,
        load: BusLoad,
        penalties: Penalties,
        injections: Sequence[Injection],
        tie_price: float = 0.0,
    ) -> None:
        """A penalty of `inf` forbids. `tie_price` keeps power from going round in circles on links."""
        self._program, self._watched, self._load, self.step = program, watched, load, load.step
        network, buses, tie_cost = load.network, np.arange(len(load.drawn_mw)), tie_price * program.money_unit
        self._shortfall = self._add_capped(injections, Role.DRAWN, load.drawn_mw, penalties.shortfall + tie_cost)
        self._surplus = self._add_capped(injections, Role.FED, load.fed_mw, penalties.surplus + tie_cost)
        self._curtailed = self._add_capped(injections, Role.CURTAILABLE, load.curtailable_mw, penalties.curtailment)
        within_mw, beyond_mw = link_ranges_mw(network, load.step, np.inf)
        links, is_priced = network.is_link, np.isfinite(penalties.overload)
        self._within = program.add_columns(tie_cost, within_mw, where=within_mw > 0)
        self._beyond = program.add_columns(penalties.overload[links] + 2 * tie_cost, where=beyond_mw > 0)
        limits_mw = network.limit_mw, network.reverse_limit_mw, network.emergency_mw, network.reverse_emergency_mw
        is_limited = np.isfinite(limits_mw).any(axis=(0, 2)) & ~links
        self._overload = program.add_columns(penalties.overload, where=is_priced & is_limited[:, None])
        carried, way = np.array([self._within, self._beyond]), np.array([1.0, -1.0])[:, None, None]
        own = [
            Injection(buses, self._shortfall, Role.FREE),
            Injection(buses, np.array([self._surplus, self._curtailed]), Role.FREE, -1.0),
            Injection(network.to_bus[links], carried, Role.FREE, way),
            Injection(network.from_bus[links], carried, Role.FREE, -way),
        ]
        self._place, self._column, self._mw = _terms([*injections, *own], len(load.step))
        self._balance = np.full(load.drawn_mw.shape, ABSENT)
        """[bus, cell]: the row of its island."""
        for _, topology, cells in watched.flow.parts(load.step):
            needed_mw = sum_by(topology.island, -load.injection_mw[:, cells], int(topology.island.max()) + 1)
            self._balance[:, cells] = program.add_rows(needed_mw, needed_mw)[topology.island]
        program.add_terms(self._balance.ravel()[self._place], self._column, self._mw)
        self._rows = np.zeros((0, len(load.step)), np.int64)
        """[limit, cell]"""

    @property
    def held(self) -> Bools:
        """[limit, cell]"""
        return np.asarray(self._rows != ABSENT)

    def hold(self, wanted: Bools, highs: highspy.Highs | None = None) -> bool:
        """Adds rows for `wanted[limit, cell]` to the programme, and to a solver that has it. Returns whether any."""
        watched, load, cells = self._watched, self._load, len(self.step)
        self._rows = np.pad(self._rows, ((0, len(watched) - len(self._rows)), (0, 0)), constant_values=ABSENT)
        room_mw = watched.room_mw(load.injection_mw, load.step)[: len(wanted)]
        limit, cell = np.nonzero(wanted & ~self.held[: len(wanted)] & np.isfinite(room_mw))
        if not len(limit):
            return False
        row, bus = np.nonzero(factors := watched.factors[limit])
        by_place = csr_array((factors[row, bus], (row, bus * cells + cell[row])), (len(limit), load.drawn_mw.size))
        overload = self._overload[watched.line[limit], cell]
        columns, soft = max(self._column.max(initial=0), overload.max()) + 1, np.flatnonzero(overload != ABSENT)
        matrix = by_place @ csr_array((self._mw, (self._place, self._column)), (load.drawn_mw.size, columns))
        matrix = csr_array(matrix - csr_array((np.ones(len(soft)), (soft, overload[soft])), matrix.shape))
        self._rows[limit, cell] = rows = self._program.add_rows(upper=room_mw[limit, cell])
        self._program.add_terms(rows.repeat(np.diff(matrix.indptr)), matrix.indices, matrix.data)
        if highs is not None:
            entries = matrix.indptr[:-1].astype(np.int32), matrix.indices.astype(np.int32), matrix.data
            highs.addRows(len(rows), np.full(len(rows), -np.inf), room_mw[limit, cell], matrix.nnz, *entries)
        return True

    def tighten(self, values: Floats, highs: highspy.Highs | None = None) -> bool:
        """Screens a solution, and holds what it breaks. Returns whether it broke anything that was not held."""
        injection_mw = self.injection_mw(values)
        self._watched.screen(injection_mw, self.step)
        room_mw = self._watched.room_mw(injection_mw, self.step)
        is_broken = room_mw + values_at(values, self._overload)[self._watched.line] < -ROUNDING_MW
        if has_grown := self.hold(is_broken & self._watched.is_tightest(room_mw), highs):
            self.hold(self._watched.nearly_binding(injection_mw, self.step), highs)
        return has_grown

    def injection_mw(self, values: Floats) -> Floats:
        fixed_mw = self._load.injection_mw
        return fixed_mw + np.bincount(self._place, values[self._column] * self._mw, fixed_mw.size).reshape(
            fixed_mw.shape
        )

    def at_buses(self, values: Floats) -> BusPlan:
        link_mw = np.zeros(self._overload.shape)
        forward_mw, backward_mw = values_at(values, self._within) + values_at(values, self._beyond)
        link_mw[self._load.network.is_link] = forward_mw - backward_mw
        shortfall_mw, surplus_mw, curtailed_mw = (
            np.maximum(values_at(values, columns), 0.0) for columns in (self._shortfall, self._surplus, self._curtailed)
        )
        return BusPlan(shortfall_mw, surplus_mw, curtailed_mw, link_mw)

    def overload_mw(self, values: Floats) -> Floats:
        """[line, cell]"""
        overload_mw = values_at(values, self._overload)
        overload_mw[self._load.network.is_link] = values_at(values, self._beyond).sum(axis=0)
        return np.maximum(overload_mw, 0.0)

    def prices(self, duals: Floats) -> tuple[Floats, Floats]:
        """In money: [bus, cell], and [limit, cell]."""
        limit_price = np.maximum(-values_at(duals, self._rows), 0.0) * self._program.money_unit
        congestion = self._watched.factors[: len(limit_price)].T @ limit_price
        return duals[self._balance] * self._program.money_unit - congestion, limit_price

    def _add_capped(self, injections: Sequence[Injection], role: Role, fixed_mw: Floats, price: Floats) -> Ints:
        """Columns [bus, cell], each at most what has this role there."""
        program = self._program
        place, column, mw = _terms([each for each in injections if each.role == role], fixed_mw.shape[1])
        varies = np.bincount(place, minlength=fixed_mw.size).reshape(fixed_mw.shape) > 0
        exists = (varies | (fixed_mw > 0)) & np.isfinite(price)
        columns = program.add_columns(price, np.where(varies, np.inf, fixed_mw), where=exists)
        rows = program.add_rows(upper=fixed_mw, where=exists & varies)
        program.add_terms(rows, columns)
        program.add_terms(rows.ravel()[place], column, mw if role == Role.DRAWN else -mw)
        return columns


def _terms(injections: Sequence[Injection], cells: int) -> tuple[Ints, Ints, Floats]:
    """Flat: the place in [bus, cell], the column, and the MW."""
    parts = [(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0))]
    for each in injections:
        place, column, mw = np.broadcast_arrays(each.bus[:, None] * cells + np.arange(cells), each.columns, each.mw)
        kept = (column != ABSENT) & (mw != 0)
        parts.append((place[kept], column[kept], mw[kept]))
    places, columns, mws = (np.concatenate(field) for field in zip(*parts, strict=True))
    return places, columns, mws
