"""The Lagrangian dual of a relaxation: a price on each of its rows turns it into a plain sum to minimise.

Amounts are also moved between each table and its checks, which changes no schedule's sum. Then the parts' least
entries add up to a bound. Any prices and amounts give a true bound: the optimiser only makes it a high one.
"""

from dataclasses import dataclass

import numpy as np
import scipy

from ..arrays import Array, Bools, Floats, Ints, Segments
from .relaxation import Relaxation, Scope, least_along

# How far each round softens the minima, as a share of a part's own size, and its iterations.
_ROUNDS = ((0.3, 25), (0.1, 35), (0.03, 50), (0.008, 70))
_DEAREST = 1e4  # price, in units of the whole cost


@dataclass(frozen=True)
class Priced:
    """A lower bound on the cost of any schedule that the relaxation admits: `constant`, plus one entry of each part.

    The first parts are the checks' own.
    """

    constant: float
    parts: list[tuple[Scope, Floats]]
    leanings: list[Floats]  # for each check, the weight that the bound puts on each option
    work: float

    def bound(self) -> float:
        return self.constant + sum(float(table.min()) for _, table in self.parts)

    def favourite(self) -> Ints:
        """For each check, the option that carries the most weight in the bound."""
        return np.array([[each.argmax()] for each in self.leanings])

    def floors(self) -> list[Floats]:
        """For each check and option, the lower bound on the cost if that option is chosen."""
        bound = self.bound()
        floors = [np.full(len(each), bound) for each in self.leanings]
        for scope, table in self.parts:
            for axis, check in enumerate(scope):
                floors[check] += least_along(table, axis) - table.min()
        return floors

    def narrowed(self, kept: list[Bools]) -> "Priced":
        parts = [(scope, table[np.ix_(*(kept[check] for check in scope))]) for scope, table in self.parts]
        leanings = [each[of_check] / each[of_check].sum() for each, of_check in zip(self.leanings, kept)]
        return Priced(self.constant, parts, leanings, self.work)


class _Dual:
    """All parts' entries in one array, as `fixed + matrix @ (prices, amounts moved)`."""

    def __init__(self, relaxation: Relaxation) -> None:
        sizes, self.rows = [len(each) for each in relaxation.domains], len(relaxation.room)
        self.scopes: list[Scope] = [(check,) for check in range(len(sizes))]
        self.scopes += [scope for scope in relaxation.tables if len(scope) > 1]
        self.shapes = [tuple(sizes[check] for check in scope) for scope in self.scopes]
        self.parts = Segments(np.array([np.prod(shape) for shape in self.shapes]))
        starts = dict(zip(self.scopes, self.parts.starts.tolist()))
        self.fixed, self.room = np.zeros(self.parts.rows), relaxation.room.copy()
        self.fixed[: sum(sizes)] = np.concatenate(relaxation.costs)
        cells: list[tuple[Array, ...]] = [(np.zeros(0),) * 3]  # entries, columns and values
        for scope, row, table in relaxation.each_table():
            if scope:
                cells.append((starts[scope] + np.arange(table.size), np.full(table.size, row), table.ravel()))
            else:
                self.room[row] -= table
        column = self.rows
        for scope, shape in zip(self.scopes[len(sizes) :], self.shapes[len(sizes) :]):
            for check, indices in zip(scope, np.indices(shape).reshape(len(scope), -1)):
                options = np.arange(sizes[check])
                cells.append(
                    (starts[scope] + np.arange(len(indices)), column + indices, -np.ones(len(indices)))
                )
                cells.append((starts[check,] + options, column + options, np.ones(len(options))))
                column += len(options)
        entries, columns, values = (np.concatenate(each) for each in zip(*cells))
        where = entries.astype(np.int32), columns.astype(np.int32)
        self.matrix = scipy.sparse.csr_array((values, where), shape=(self.parts.rows, column))
        self.evaluations = 0

    def softened(self, point: Floats, softness: Floats) -> tuple[float, Floats]:
        """The bound with each minimum replaced by a smooth softmin, and the weight of each entry in its part."""
        self.evaluations += 1
        values = self.fixed + self.matrix @ point
        least = self.parts.min(values)
        values -= self.parts.spread(least)
        values *= self.parts.spread(-1 / softness)
        weights = np.exp(np.maximum(values, -50, out=values), out=values)
        totals = self.parts.sum(weights)
        weights /= self.parts.spread(totals)
        return float((least - softness * np.log(totals)).sum() - point[: self.rows] @ self.room), weights

    def maximised(self, point: Floats, softness: Floats, iterations: int, whole: float) -> Floats:
        """L-BFGS, in units that give each direction about the same curvature."""
        weights = self.softened(point, softness)[1]
        curvature = self.matrix.power(2).T @ (weights / self.parts.spread(softness))
        floor = abs(self.matrix).sign().T @ self.parts.spread(0.03 / self.parts.sizes / softness)
        floor[: self.rows] = 1 / whole
        units = 1 / np.sqrt((curvature + floor) / whole)
        turned = self.matrix.T

        def negative(scaled: Floats) -> tuple[float, Floats]:
            value, weights = self.softened(scaled * units, softness)
            slope = turned @ weights
            slope[: self.rows] -= self.room
            return -value / whole, -slope * units / whole

        low, high = np.full((2, len(point)), [[-np.inf], [np.inf]])
        low[: self.rows], high[: self.rows] = 0, _DEAREST * whole
        box = scipy.optimize.Bounds(low / units, high / units)
        found = scipy.optimize.minimize(
            negative,
            point / units,
            jac=True,
            method="L-BFGS-B",
            bounds=box,
            options={"maxiter": iterations, "maxfun": 2 * iterations, "ftol": 1e-9, "gtol": 1e-7},
        )
        return np.asarray(np.clip(found.x * units, low, high)) if np.isfinite(found.x).all() else point


def priced(relaxation: Relaxation, cutoff: float) -> Priced:
    """Find prices that give a high lower bound. It stops once the bound is past `cutoff`."""
    dual, checks = _Dual(relaxation), len(relaxation.domains)
    parts = dual.parts
    point: Floats = np.zeros(dual.matrix.shape[1])
    point[: dual.rows] = 0.3 * cutoff / max(dual.rows, 1)
    even = cutoff / parts.count
    softness: Floats = np.full(parts.count, even)
    for share, iterations in _ROUNDS:
        weights = dual.softened(point, softness)[1]
        risks = dual.matrix[:, : dual.rows] @ point[: dual.rows]
        by_part = parts.sum(weights * (dual.fixed + np.abs(risks)))
        softness = share * (by_part * cutoff / max(by_part.sum(), cutoff) + 0.05 * even)
        if dual.rows:
            point = dual.maximised(point, softness, iterations, cutoff)
        values, constant = dual.fixed + dual.matrix @ point, relaxation.base - point[: dual.rows] @ dual.room
        if not dual.rows or constant + parts.min(values).sum() >= cutoff:
            break
    tables = [each.reshape(shape) for each, shape in zip(np.split(values, parts.starts[1:]), dual.shapes)]
    leanings = np.split(dual.softened(point, softness)[1], parts.ends[:checks])[:checks]
    work = dual.evaluations * (120 + 0.025 * parts.rows + 0.15 * len(point)) + 100 * parts.count
    return Priced(float(constant), list(zip(dual.scopes, tables)), leanings, work)
