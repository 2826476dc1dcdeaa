"""What can be shown about a model at one point of parameter space, each thing when it is needed."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import R0, DiseaseFree, Endemic, Var, states, steady
from epiproof.verify.checker.balls import reference
from epiproof.verify.checker.balls.enclosure import are_apart, as_table, equilibrium_near
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.balls.listing import is_infected, solutions, without_infection
from epiproof.verify.checker.balls.numbers import ZERO, Number, is_empty, row_of, sign
from epiproof.verify.checker.balls.reproduction import enclosed_R0
from epiproof.verify.checker.balls.rest import RestSystem, State
from epiproof.verify.checker.balls.winding import RootCount
from epiproof.verify.checker.certificate import Hints, Refused


class CheckedPoint:
    """Beside those of RestSystem and of R0, the hints give some `equilibria`. Each has a `state`
    in floats, with a row for each compartment, and the hints of a RootCount."""

    def __init__(self, model: Model, hints: Hints) -> None:
        self.model, self.hints = model, hints
        self._enclosed: dict[bytes, State] = {}
        self._lists: dict[str, list[State] | Refused] = {}

    @cached_property
    def system(self) -> RestSystem:
        return RestSystem(self.model, self.hints)

    def near(self, hint: Hints) -> State:
        guess = np.array(hint["state"], dtype=float)
        if (key := guess.tobytes()) not in self._enclosed:
            self._enclosed[key] = equilibrium_near(self.system, guess)
        return self._enclosed[key]

    def known(self, kind: str | None = None) -> list[State]:
        """The hinted equilibria that can be shown, each once."""
        found: list[State] = []
        for hint in self.hints.get("equilibria", ()):
            with suppress(Refused):
                state = self.near(hint)
                if kind in (None, self.kind(state)) and all(are_apart(state, s) for s in found):
                    found.append(state)
        return found

    def kind(self, state: State) -> str:
        if not self.system.infected:
            return "equilibrium"
        return "endemic" if is_infected(self.system, state) else "disease_free"

    def every(self, kind: str) -> list[State]:
        """A complete list."""
        if kind not in self._lists:
            system = self.system
            try:
                balance = list(system.balance().values())
                if kind == "disease_free":
                    self._lists[kind] = solutions(system, without_infection(system, balance))
                else:
                    known = self.known(kind) if system.classes > 1 else []
                    self._lists[kind] = solutions(system, balance, kind == "endemic", known)
            except Refused as refusal:
                self._lists[kind] = refusal
        if isinstance(found := self._lists[kind], Refused):
            raise found
        return found

    def with_infections(self, found: Sequence[State], present: Sequence[Var]) -> list[State]:
        """Those that have these infections, and none that these do not produce."""
        if not set(present) <= set(self.system.infected):
            raise Refused("a compartment that the claim names was left out")
        return [state for state in found if not present or self._has_just(state, set(present))]

    def _has_just(self, state: State, present: set[Var]) -> bool:
        system = self.system
        if any(is_empty(state[x]) for x in present):
            return False
        while others := [x for x in system.infected if x not in present and not is_empty(state[x])]:
            without = state | dict.fromkeys(others, row_of(ZERO))
            rates = dict(zip(others, system.at([system.rates[x] for x in others], without)))
            if is_empty(*rates.values()):
                return False
            if not (fed := {x for x in others if any(map(sign, rates[x]))}):
                raise Refused("it was not shown which infections produce which")
            present |= fed
        return True

    def the(self, kind: str, present: Sequence[Var] = ()) -> State:
        """Among endemic states, the one of highest prevalence."""
        if kind == "disease_free":
            found = self._resting_state
        elif kind == "endemic":
            listed = self.with_infections(self.every(kind), present)
            found = reference.largest(listed, self._prevalence) if listed else None
        else:
            found = self._nearest
        if found is None:
            raise Refused(f"there is no {named(kind)}")
        return found

    @cached_property
    def _resting_state(self) -> State | None:
        return reference.disease_free_state(self.system, must_rest=True)

    @cached_property
    def _nearest(self) -> State | None:
        try:
            listed = self.every("equilibrium")
        except Refused:
            if not self.known():
                raise
            return reference.nearest_within(self.system, self.known()[0])
        return reference.nearest(self.system, listed) if listed else None

    def _prevalence(self, state: State) -> Number:
        infected = sum(state[x] for x in self.system.infected)
        return (infected * self.system.values.probability).sum()

    @cached_property
    def R0(self) -> Number:
        if "R0" not in self.hints:
            raise Refused("there is no R0")
        if self.model.disease_free:
            state = reference.disease_free_state(self.system, must_rest=False)
        else:
            state = self._resting_state
        if state is None:
            raise Refused("there is no disease-free state, and so no R0")
        return enclosed_R0(self.system, state, self.hints)

    def count(self, state: State) -> RootCount:
        """With the hints of the hinted equilibrium that is closest."""
        table = as_table(self.system, list(state.values())).astype(float)
        hints: Hints = min(
            self.hints.get("equilibria", ()),
            key=lambda hint: np.abs(np.reshape(hint["state"], table.shape) - table).max(),
            default={},
        )
        return RootCount(self.system, state, hints)

    def least_sign(self, state: State) -> int:
        """1 if every compartment is occupied in every class, and 0 if some are empty. Those that
        start below 0 do not count."""
        system = self.system
        rows = [state[x] for x, start in system.start.items() if all(system.values.row(start) >= 0)]
        if all((row > 0).all() for row in rows):
            return 1
        return 0 if all((row >= 0).all() for row in rows) else -1

    @cached_property
    def _values(self) -> Enclosures:
        return Enclosures(self.model)

    def row(self, expr: sp.Basic, state: State | None = None) -> np.ndarray:
        """Of a claim's expression or condition. A compartment in it is taken at `state`."""
        expr, inputs = self.model.without_definitions(sp.S(expr)), dict(state or {})
        for part in sp.preorder_traversal(expr):
            if isinstance(part, Endemic | DiseaseFree) and expr.has(part):
                kind = "endemic" if isinstance(part, Endemic) else "disease_free"
                at = self.the(kind if self.model.infected else "equilibrium")
                row = self.row(part.args[0], at)
                name = Var(f"value {len(inputs)}", "list", per_class=True)
                expr, inputs[name] = expr.xreplace({part: name}), row
        if expr.has(R0):
            inputs[R0] = row_of(self.R0)
        if not {var.present for var in states(expr)} <= inputs.keys():
            raise Refused("a compartment that the claim names has no value at the equilibrium")
        return self._values.row(steady(expr), inputs)

    def number(self, expr: Expr) -> Number:
        (value,) = self.row(expr)
        return value


def named(kind: str) -> str:
    names = {"endemic": "endemic equilibrium", "disease_free": "disease-free equilibrium"}
    return names.get(kind, "equilibrium")
