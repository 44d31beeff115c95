"""A proven bound with lines: the dual function, raised over the multipliers of the rows that have ever bound."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from gridanneal.dispatch.grid.cell_clearing import solved
from gridanneal.dispatch.grid.cells import network_of
from gridanneal.dispatch.grid.watched import Watched
from gridanneal.model import Floats
from gridanneal.solvers.core import UnitData, shor_ascent
from gridanneal.solvers.grid.dual_function import dual_for, evaluate
from gridanneal.solvers.grid.layers import Layout
from gridanneal.solvers.grid.ramp_response import enveloped, ramps_loss
from gridanneal.solvers.grid.store_response import StoreResponse
from gridanneal.solvers.grid.unit_values import bus_prices

_ROUNDING_SHARE = 1e-10
_SHARE_OF_MEAN = 0.03
_MOST_FOR_SHOR = 250


class GridBound:
    def __init__(self, layout: Layout, units: UnitData, watched: Watched) -> None:
        self._layout, self._problem, self._units, self.watched = layout, layout.problem, units, watched
        self._stores = StoreResponse(self._problem) if len(self._problem.storage) else None
        self.value, self.water = -np.inf, np.zeros(len(self._problem.budgets))
        self._best = self._first_duals()
        """[row, cell]"""
        self._mean_mw: Floats | None = None
        self._has_begun = self.with_ramps = False

    def ascend(self, evaluations: int, first_share: float, last_share: float) -> Iterator[None]:
        """From the best multipliers so far. Yields after each evaluation.

        Adam's update finds the rows that have a price, with steps that shrink between these shares of one. Where those
        are few, Shor's method then goes on far better.
        """
        is_first, self._has_begun = not self._has_begun, True
        if not is_first and np.count_nonzero(self._best) <= _MOST_FOR_SHOR:
            point, low, high = self._lay_out(only_priced=True)
            stride = first_share * float(np.linalg.norm(point)) or self._problem.money_unit
            yield from (None for _ in islice(shor_ascent(self._evaluate, point, low, high, stride), evaluations))
            return
        point, low, high = self._lay_out()
        typical = float(np.abs(self._best[: self._programmes.balances]).mean()) or self._problem.money_unit
        momentum, energy = np.zeros((2, len(point)))
        for count, share in enumerate(np.geomspace(first_share, last_share, evaluations), start=1):
            _, slope = self._evaluate(point)
            yield
            slope[(point >= high) & (slope > 0)] = 0.0
            momentum += max(0.1, 1 / count) * (slope - momentum)
            energy += max(0.05, 1 / count) * (slope**2 - energy)
            point = np.clip(point + share * (np.abs(point) + typical) * momentum / (np.sqrt(energy) + 1e-9), low, high)

    def add_ramps(self) -> bool:
        """From here on, each unit keeps its ramps exactly, which is slower. Returns whether the problem allows that."""
        self.with_ramps = not self._layout.has_outcomes and self._problem.fleet.holds_reserve.all().item()
        self._has_begun &= not self.with_ramps
        return self.with_ramps

    def at_best(self) -> tuple[UnitData, Floats]:
        """At the best multipliers: the units, with envelopes if ramps count, and their tables [unit, step, phase]."""
        self._evaluate(point := self._lay_out()[0])
        if not self.with_ramps:
            return self._units, self._dual.tables
        units = enveloped(self._units, self._prices)
        multipliers = point[: len(self._dual.row)]
        evaluate(self._dual, self._layers._replace(units=units), self._prices, multipliers, np.zeros(len(multipliers)))
        return units, self._dual.tables

    @property
    def unit_prices(self) -> Floats:
        """[unit, step], per MWh."""
        problem = self._problem
        price = self._programmes.bus_price(self._best)[network_of(problem).unit_bus] / problem.money_unit
        return (price.reshape(len(price), -1, problem.steps) * self._layout.weight).sum(axis=1) / problem.step_h

    def _first_duals(self) -> Floats:
        """Those of a dispatch in which every unit offers from 0, at its least average cost or more."""
        units, limits = self._units, self._units.limits
        min_mw, width_mw = units.rules["min_mw"][:, None], units.segment_mw
        total = units.rules["min_cost"][:, None] + (width_mw * units.segment_cost).cumsum(axis=1)
        average = (total / np.maximum(min_mw + width_mw.cumsum(axis=1), 1e-9)).min(axis=1, keepdims=True)
        average = np.where(limits["first_stop"] > np.arange(limits.shape[1]), -np.inf, average)
        step, hours = self._layout.step, self._problem.step_h * self._problem.money_unit
        while True:
            self._programmes = programmes = self._layout.build(self.watched, units, None)[0]
            floors, segments, others = (slice(*programmes.first[index : index + 2]) for index in range(3))
            price, may_run = (average + limits["extra_cost"])[:, step] / hours, limits["max_output_mw"][:, step] >= 0
            programmes.high[floors], programmes.high[others] = min_mw * may_run, 0.0
            programmes.high[segments] *= may_run.repeat(width_mw.shape[1], axis=0)
            programmes.price[floors] = np.maximum(programmes.price[floors], price)
            programmes.price[segments] = np.maximum(programmes.price[segments], price.repeat(width_mw.shape[1], axis=0))
            programmes.bound[programmes.balances] = np.inf
            mw, dual = solved(programmes)
            if not self.watched.screen(programmes.injection_mw(mw), step).any():
                return dual * hours

    def _lay_out(self, *, only_priced: bool = False) -> tuple[Floats, Floats, Floats]:
        """Chooses the multipliers, with those of limits that the mean solution breaks. Returns the best, and bounds."""
        step, watched = self._layout.step, self.watched
        is_broken = np.zeros((len(watched), len(step)), np.bool_)
        if self._mean_mw is not None:
            injection_mw, self._mean_mw = self._programmes.node_injection_mw(self._mean_mw), None
            watched.screen(injection_mw, step)
            is_broken = ((room_mw := watched.room_mw(injection_mw, step)) < 0) & watched.is_tightest(room_mw)
        self._programmes, self._layers = programmes, layers = self._layout.build(watched, self._units, None)
        self._best = best = np.pad(self._best, ((0, len(programmes.bound) - len(self._best)), (0, 0)))
        is_wanted, limits = np.ones(best.shape, np.bool_), slice(programmes.balances + 1, None)
        is_wanted[limits] = (best[limits] != 0 if only_priced else best[limits].any(axis=1, keepdims=True)) | is_broken
        cell, row = np.array(np.nonzero((is_wanted & np.isfinite(programmes.bound) & (layers.weight.ravel() > 0)).T))
        self._dual, self._prices = dual_for(programmes, layers, row, cell), bus_prices(layers)
        # The price of an overload, or of missing reserve, caps the sum of the multipliers that it would relieve.
        slacks = slice(programmes.first[-3], None)
        relieves = programmes.matrix[:, programmes.node[slacks]] != 0
        self._soft = soft = np.flatnonzero(np.any(relieves[row], axis=1))
        groups, self._group = np.unique((relieves.argmax(axis=1)[row] * len(step) + cell)[soft], return_inverse=True)
        self._cap = programmes.price[slacks].ravel()[groups] * layers.money
        low, high = np.full(len(row), -np.inf), np.where(row < programmes.balances, np.inf, 0.0)
        low[soft], water = -self._cap[self._group], self.water
        return np.append(best[row, cell], water), np.append(low, 0 * water), np.append(high, np.inf + water)

    def _evaluate(self, point: Floats) -> tuple[float, Floats]:
        problem, dual, layers, budgets = self._problem, self._dual, self._layers, self._problem.budgets
        multipliers, water, soft, group = point[: len(dual.row)].copy(), point[len(dual.row) :], self._soft, self._group
        total = np.bincount(group, -multipliers[soft], len(self._cap))
        is_over = total > self._cap
        multipliers[soft] *= np.where(is_over, self._cap / np.where(is_over, total, 1.0), 1.0)[group]
        if len(budgets):
            layers = layers._replace(units=self._units.dearer(budgets.by_unit_and_step(water, dual.unit_mw.shape)))
        slope = np.zeros(len(multipliers))
        value = evaluate(dual, layers, self._prices, multipliers, slope) - float(water @ budgets.mwh) / problem.step_h
        if self.with_ramps:
            value += ramps_loss(dual, layers, self._prices, slope)
        if self._stores:
            value += self._stores.respond(self._programmes, dual, layers.weight, multipliers, slope)
        if is_over.any():
            relief_mw = np.zeros(len(self._cap))
            np.maximum.at(relief_mw, group, -slope[soft])
            slope[soft] += (is_over * (1.0 + 1.1 * relief_mw))[group]
        value -= _ROUNDING_SHARE * float(np.abs(multipliers * dual.bound).sum())
        if value > self.value:
            self.value, self.water = value, water
            self._best[:] = 0.0
            self._best[dual.row, dual.cell] = multipliers
        self._mean_mw = dual.node_mw.T.copy() if self._mean_mw is None else self._mean_mw
        self._mean_mw += _SHARE_OF_MEAN * (dual.node_mw.T - self._mean_mw)
        overdrawn = budgets.used_mwh(dual.unit_mw, 1.0) - budgets.mwh / problem.step_h if len(budgets) else water
        return value, np.append(slope * layers.weight.ravel()[dual.cell], overdrawn)
