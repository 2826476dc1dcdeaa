"""Everything that can be asked of a model at one set of parameter values, computed on demand."""

from __future__ import annotations

from collections.abc import Mapping
from functools import cached_property

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.model.claims import EquilibriumKind
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Var, states, steady
from epiproof.analytic.reading.settings import with_values
from epiproof.numeric.backends import FLOAT, Backend
from epiproof.numeric.balance import Balance
from epiproof.numeric.equilibria import SteadyState, SteadyStates
from epiproof.numeric.instance import Instance
from epiproof.numeric.reproduction_number import reproduction_number
from epiproof.verify.roots.function import CharacteristicFunction, characteristic_function
from epiproof.verify.roots.search import Root
from epiproof.verify.roots.spectrum import Spectrum, spectrum


def decimal(value: float, digits: int = 15) -> sp.Rational:
    """The number as the exact decimal that it prints as."""
    top, _, exponent = f"{value:.{digits - 1}e}".partition("e")
    whole, shift = int(top.replace(".", "")), int(exponent) - digits + 1
    return sp.Rational(whole * 10 ** max(shift, 0), 10 ** max(-shift, 0))


class Study:
    """`neighbour` is a study at nearby values. Its results are only used as starting points."""

    def __init__(self, model: Model, neighbour: Study | None = None, refined: bool = False) -> None:
        self.model = model
        self.instance = Instance(model, refined)
        self._near_points = neighbour._known_points() if neighbour else ()
        self._near_roots = dict(neighbour._roots) if neighbour else {}
        self._roots: dict[tuple[str, frozenset[Var], int], tuple[Root, ...]] = {}
        self._functions: dict[SteadyState, CharacteristicFunction] = {}
        self._spectra: dict[tuple[SteadyState, int, bool], Spectrum] = {}

    def at(self, values: Mapping[sp.Symbol, Expr | float]) -> Study:
        """A neighbouring study, at exact values or at floats."""
        exact = {s: v if isinstance(v, Expr) else decimal(v) for s, v in values.items()}
        return Study(with_values(self.model, exact), self)

    def _known_points(self) -> tuple[SteadyState, ...]:
        return self.equilibria.known if "equilibria" in self.__dict__ else ()

    @cached_property
    def balance(self) -> Balance:
        return Balance(self.instance)

    @cached_property
    def equilibria(self) -> SteadyStates:
        shape = self.balance.start.shape
        return SteadyStates(self.balance, [p for p in self._near_points if p.state.shape == shape])

    @cached_property
    def R0(self) -> float | None:
        if not self.model.infected:
            return None
        return reproduction_number(self.balance, self.equilibria.reference)

    def adopt(self, kind: EquilibriumKind, states: list[np.ndarray]) -> bool:
        """As `SteadyStates.adopt`. R0 may then refer to another state."""
        before = self.equilibria.of_kind("disease_free")[:1]
        is_whole = self.equilibria.adopt(kind, states)
        if self.equilibria.of_kind("disease_free")[:1] != before:
            self.__dict__.pop("R0", None)
        return is_whole

    def function(self, point: SteadyState) -> CharacteristicFunction:
        if point not in self._functions:
            self._functions[point] = characteristic_function(self.balance, point.state)
        return self._functions[point]

    def spectrum(self, point: SteadyState, wanted: int = 1, with_totals: bool = True) -> Spectrum:
        key = (point, wanted, with_totals)
        if key not in self._spectra:
            place = (point.kind, point.absent, self.equilibria.of_kind(point.kind).index(point))
            near = self._near_roots.get(place, ())[: wanted + 1]
            self._spectra[key] = spectrum(self.function(point), wanted, near, with_totals)
            self._roots[place] = self._spectra[key].moving
        return self._spectra[key]

    def whole_state(self, state: np.ndarray) -> np.ndarray:
        """A row for every compartment of the model; counters keep their initial values."""
        whole = self.instance.history().astype(state.dtype)
        whole[self.balance.rows] = state
        return whole

    @property
    def levelled(self) -> tuple[Var, ...]:
        """The compartments whose sum stands for a state in a chart."""
        core = self.balance.core
        return core.infected or core.compartments[:1]

    def level(self, state: np.ndarray) -> float:
        rows = [self.balance.core.compartments.index(var) for var in self.levelled]
        return float(state[rows].sum(axis=0) @ self.instance.floats.probability)

    def growing(self, point: SteadyState) -> list[Var]:
        """The counters that do not rest at the equilibrium."""
        counters = self.balance.structure.counters
        if not counters:
            return []
        rates = self.at_rest(tuple(rate for _, rate in counters), point.state)
        scale = 1e-12 * self.function(point).scale * np.abs(point.state).max()
        moving = {var for (var, _), row in zip(counters, rates) if np.abs(row).max() > scale}
        for _ in counters:  # and those that count a growing one
            moving |= {var for var, rate in counters if moving & set(states(steady(rate)))}
        return [var for var, _ in counters if var in moving]

    def at_rest(
        self, exprs: tuple[Expr, ...], state: np.ndarray, backend: Backend = FLOAT
    ) -> np.ndarray:
        """Expressions of the model's compartments and definitions, on a constant solution."""
        inputs = dict(zip(self.model.compartments, self.whole_state(state)))
        return self.instance.on(backend).table(
            tuple(steady(self.model.without_definitions(e)) for e in exprs), inputs
        )
