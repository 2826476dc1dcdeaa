"""The nodes of a growing network, followed along characteristics.

A mesh cuts time into steps. Each step adds two rows of state:

- a cohort, the mean degree and shares of the nodes born during the step, which weighs in means;
- a tracer, the characteristic that starts with the step, which gives pointwise values.

Shares obey linear equations, so a cohort errs only by the spread of its degrees: the method is of
second order in the step, however fast the epidemic is. A tracer also carries its stretch
∂k/∂k(birth), from which the density follows without differencing.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike
from scipy.integrate import quad

from epiproof.analytic.growth.epidemic import Spread
from epiproof.analytic.growth.rule import INDEX, GrowthRule
from epiproof.analytic.growth.transport import general_velocity, slope_in_degree
from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.model import expand_definitions
from epiproof.analytic.model.symbols import TIME, reserved
from epiproof.numeric.growth.formulas import Formulas

DEGREE, STRETCH, SHARES = 0, 1, slice(2, None)  # the columns of the state
_COHORTS, _TRACERS = slice(0, None, 2), slice(1, None, 2)  # its rows; the founders come first
_ELAPSED = reserved("elapsed")


@dataclass(frozen=True, eq=False)
class Profile:
    """The network at one time. `births`, `degrees`, `density` and each row of `shares` have an
    entry for each tracer, the eldest first; the density counts that tracer's branch alone."""

    time: float
    births: np.ndarray
    degrees: np.ndarray
    density: np.ndarray
    shares: np.ndarray
    means: np.ndarray
    cohort_weights: np.ndarray
    cohort_degrees: np.ndarray


class Population:
    """The last row is the open cohort. It holds its totals over the whole length of its step, so
    that it starts at 0 and ends at its means."""

    def __init__(self, rule: GrowthRule) -> None:
        self.rule = rule
        self.founders = rule.number(rule.start_nodes)
        self._velocity = rule.valued(general_velocity(rule))
        edges = rule.valued(rule.edges)
        self._edges = Formulas([edges])
        self._boundary = Formulas([edges, edges.diff(TIME)])
        self._kernel = Formulas([rule.valued(rule.kernel)])
        self._rates = Formulas([self._velocity, slope_in_degree(self._velocity)])
        self.compartments: tuple[sp.Symbol, ...] = ()
        self.newborn, self.outbreak = np.zeros(0), 0.0
        links = rule.number(rule.start_edges)
        self.has_edges = links > 0
        self.state = np.array([[2 * links / self.founders if self.has_edges else 0.0, 1.0]])
        self.masses = np.array([self.founders])
        self.births: list[float] = []
        self.parting: list[float] = []  # each tracer's ∂k/∂(time of birth), at birth
        self.step = (0.0, 0.0)

    def edges(self, time: float) -> float:
        return float(self._edges({TIME: np.float64(time)})[0])

    def seed(self, end: float) -> None:
        """The first step of a network without edges, where attachment is not yet defined: its
        nodes keep both ends of their edges. Its tracer copies the cohort and is never reported."""
        degree = 2 * quad(self.edges, 0, end, epsabs=0, epsrel=1e-12, full_output=True)[0] / end
        self._append([degree, 1.0], [degree, 1.0], end, 0.0, np.nan)
        if self.founders == 0:
            self.state[0, DEGREE] = degree

    def open(self, start: float, end: float) -> None:
        tracer, parting = self._newest(start, self.state, self.masses)
        self._append(tracer, np.zeros_like(tracer), end - start, start, parting)

    def infect(self, spread: Spread, time: float) -> None:
        """Gives every node the model's initial shares."""
        values = dict(spread.parameters)
        initial = Formulas([share.xreplace(values) for share in spread.initial])
        shares = initial({INDEX: self.state[:, DEGREE]}, self.masses / self.masses.sum())
        table = np.column_stack(np.broadcast_arrays(self.masses, *shares)[1:])
        if not (table.min() >= -1e-12 and np.abs(table.sum(axis=1) - 1).max() < 1e-9):
            raise InputError(
                "on a growing network [initial] must give shares from 0 to 1 that add up to 1",
                'write, say, I = 0.05 and S = "1 - I"',
                spread.model.place("initial", spread.entry.label),
            )
        rates = [expand_definitions(rate, spread.couplings) for rate in spread.rates]
        rates = [rate.xreplace({**values, TIME: _ELAPSED}) for rate in rates]
        self._rates = Formulas([self._velocity, slope_in_degree(self._velocity), *rates])
        self.compartments, self.outbreak = spread.model.compartments, time
        self.newborn = np.array([float(x == spread.entry) for x in self.compartments])
        self.state = np.hstack([self.state, table])

    def derivative(self, time: float, flat: np.ndarray) -> np.ndarray:
        state, masses, filled = self._unpacked(time, flat)
        change = np.empty_like(state)
        for column, rate in enumerate(self._rates_at(time, state, masses)):
            change[:, column] = rate
        change[_TRACERS, STRETCH] *= state[_TRACERS, STRETCH]
        change[_COHORTS, STRETCH] = 0
        change[-1] = filled * change[-1] + self._arrival(time) / self.masses[-1]
        return change.ravel()

    def means(self, time: float, flat: np.ndarray) -> np.ndarray:
        state, masses, _ = self._unpacked(time, flat)
        return masses @ state[:, SHARES] / masses.sum()

    def profile(self, time: float, flat: np.ndarray) -> Profile:
        state, masses, _ = self._unpacked(time, flat)
        newest, parting = self._newest(time, state, masses)
        first = 0 if self.has_edges else 1
        tracers = np.vstack([state[_TRACERS], newest])[first:]
        spacing = np.abs(tracers[:, STRETCH] * [*self.parting, parting][first:])
        with np.errstate(divide="ignore"):
            density = 1 / (masses.sum() * spacing)
        weights = masses / masses.sum()
        return Profile(
            time,
            np.array([*self.births, time][first:]),
            tracers[:, DEGREE],
            density,
            tracers[:, SHARES].T,
            weights @ state[:, SHARES],
            weights[_COHORTS],
            state[_COHORTS, DEGREE],
        )

    def check_kernel(self, time: float, flat: np.ndarray) -> None:
        state, masses, _ = self._unpacked(time, flat)
        degrees, weights = state[:, DEGREE], masses / masses.sum()
        (kernel,) = self._kernel({TIME: np.float64(time), INDEX: degrees}, weights)
        kernel = np.broadcast_to(kernel, degrees.shape)
        wrong = ~np.isfinite(kernel) | (kernel < -1e-9 * np.abs(kernel).max())
        if wrong.any() or not kernel @ weights > 0:
            row = int(np.argmax(wrong))
            raise InputError(
                f"the kernel is {kernel[row]:.4g} at k = {degrees[row]:.4g} and t = {time:.4g}",
                "it must be finite, never negative, and positive for some nodes",
                self.rule.place("kernel"),
            )

    def _append(
        self, tracer: ArrayLike, cohort: ArrayLike, mass: float, birth: float, parting: float
    ) -> None:
        self.state = np.vstack([self.state, tracer, cohort])
        self.masses = np.append(self.masses, [0.0, mass])
        self.births.append(birth)
        self.parting.append(parting)
        self.step = (birth, birth + mass)

    def _arrival(self, time: float) -> np.ndarray:
        return np.array([self.edges(time), 1.0, *self.newborn])

    def _newest(
        self, time: float, state: np.ndarray, masses: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The tracer that is born at this time, and its parting."""
        tracer = self._arrival(time)
        velocity = self._rates_at(time, np.vstack([state, tracer]), np.append(masses, 0.0))[0]
        rise = self._boundary({TIME: np.float64(time)})[1]
        return tracer, float(rise - np.ravel(velocity)[-1])

    def _rates_at(self, time: float, state: np.ndarray, masses: np.ndarray) -> list[np.ndarray]:
        inputs = dict(zip(self.compartments, state[:, SHARES].T))
        inputs |= {TIME: np.float64(time), INDEX: state[:, DEGREE]}
        inputs[_ELAPSED] = np.float64(time - self.outbreak)
        return self._rates(inputs, masses / masses.sum())

    def _unpacked(self, time: float, flat: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The state with means in every row, the masses so far, and how full the last cohort is."""
        state, masses = flat.reshape(self.state.shape).copy(), self.masses.copy()
        start, end = self.step
        filled = (time - start) / (end - start) if end > start else 1.0
        state[-1] = state[-1] / filled if filled > 1e-9 else self._arrival(time)
        masses[-1] *= filled
        return state, masses, filled
