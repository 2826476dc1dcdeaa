"""A model at its parameter values, ready to compute with."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from sympy import Expr

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, Var, states
from epiproof.analytic.structure.system import System, system_of
from epiproof.numeric.backends import FLOAT, Backend
from epiproof.numeric.classes import lay_out_classes
from epiproof.numeric.evaluator import Evaluator


class Instance:
    """A state is an array with a row for each compartment and a column for each class; a
    homogeneous model has one column. Continuous classes stand on quadrature nodes."""

    def __init__(self, model: Model, refined: bool = False) -> None:
        self.model, self.refined = model, refined
        self.system: System = system_of(model)
        self.floats = Evaluator(model, FLOAT)
        lay_out_classes(self.floats, self.floats, refined)
        self._evaluators = {FLOAT: self.floats}
        self.delays: dict[Expr, float] = dict(
            zip(self.system.delays, self.floats.table(self.system.delays)[:, 0])
        )
        for delay, value in self.delays.items():
            if not 0 <= value < np.inf:
                raise InputError(
                    f"the delay `{delay}` is {value:g}",
                    "a delay must be finite and not negative",
                    model.place("parameters", str(delay)),
                )

    @property
    def class_count(self) -> int:
        return len(self.floats.index)

    @cached_property
    def reach(self) -> float:
        """How far into the past the equations look."""
        terms = states(*self.system.expressions, *self.system.uncoupled_rates)
        reaches = tuple(var.reach for var in terms if var.is_delayed)
        return float(self.floats.table(reaches).max(initial=0.0))

    @cached_property
    def is_discretised(self) -> bool:
        return self.model.is_continuous

    def on(self, backend: Backend) -> Evaluator:
        if backend not in self._evaluators:
            self._evaluators[backend] = Evaluator(self.model, backend)
            lay_out_classes(self._evaluators[backend], self.floats, self.refined)
        return self._evaluators[backend]

    def history(self, time: float = 0.0) -> np.ndarray:
        """The state that [initial] gives at a time of 0 or before."""
        return self.floats.table(self.system.initial, {TIME: np.float64(time)})

    def at_rest(
        self, state: np.ndarray, system: System | None = None, backend: Backend = FLOAT
    ) -> dict[Var, np.ndarray]:
        """The value of each compartment and coupling, at each delay, when the state is constant."""
        system, evaluator = system or self.system, self.on(backend)
        values: dict[Var, np.ndarray] = {}
        pairs = [*zip(system.compartments, state), *((c.symbol, c) for c in system.couplings)]
        for var, value in pairs:
            if var.role == "coupling":
                value = evaluator((value.value,), values)[0]
            values |= dict.fromkeys(system.copies[var], value)
        return values

    def rates(
        self,
        state: np.ndarray,
        past: dict[Expr, np.ndarray] | None = None,
        time: float = 0.0,
        backend: Backend = FLOAT,
    ) -> np.ndarray:
        """The right-hand sides: the plain reference for the compiled code. `past` gives the state
        at t − delay for each of `system.delays`, and is the present state by default."""
        system = self.system
        exprs = system.uncoupled_rates
        inputs = {TIME: time}
        for var in states(*exprs):
            source = past[var.lag] if past and var.is_delayed else state
            inputs[var] = source[system.compartments.index(var.present)]
        return self.on(backend).table(exprs, inputs)
