"""A claim's quantities in closed form, and all that `given` says once they are."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from epiproof.analytic.model.symbols import R0, TIME, DiseaseFree, Endemic, Var, has_state, steady
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.conditions import facts_from
from epiproof.verify.checker.equilibria import Form, endemic_forms, steady_cases
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.reproduction import ReproductionNumber
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import PLUS
from epiproof.verify.checker.smoothness import at, require_defined_at


@dataclass(frozen=True)
class Conclusion:
    """What a rule shows throughout the assumptions: that the claim holds, or that it fails."""

    holds: bool
    reason: str
    steps: tuple[Step, ...]


@dataclass(frozen=True)
class Closed:
    """An expression of the parameters and of equilibrium values that `facts` describe."""

    expr: sp.Basic
    facts: Facts
    steps: tuple[Step, ...]
    forms: tuple[Form, ...]


class Premises:
    def __init__(self, setting: Setting) -> None:
        self.setting, self.claim = setting, setting.claim

    @cached_property
    def reproduction(self) -> ReproductionNumber:
        return ReproductionNumber(self.setting)

    @cached_property
    def facts(self) -> Facts:
        """A part of `given` that has no closed form goes unused."""
        facts = self.setting.facts
        if self.setting.hints["infections"] is not None:
            with suppress(Refused):
                facts = self.reproduction.facts
        for part in self.setting.given:
            if part.has(R0, DiseaseFree) and not part.has(Endemic):
                with suppress(Refused):
                    facts = facts.assuming(
                        facts_from(self.setting.integrated(self.without_R0(part)))
                    )
        return facts

    @cached_property
    def facts_beside_threshold(self) -> Facts:
        """The side of the threshold reaches a limit set through the infected block alone. As a
        relation between all the parameters, it would only slow each sign down."""
        is_side = [
            set(part.args) == {R0, sp.S.One}
            for part in self.setting.given
            if part.has(R0, DiseaseFree)
        ]
        return self.reproduction.facts if all(is_side) else self.facts

    def without_R0(self, expr: sp.Basic) -> sp.Basic:
        """And without values at the disease-free state."""
        if isinstance(expr, sp.Rel) and set(expr.args) == {R0, sp.S.One}:
            return expr.xreplace({R0: self.reproduction.threshold})
        if expr.has(R0):
            expr = expr.xreplace({R0: self.reproduction.formula})
        if expr.has(DiseaseFree):
            expr = self._at(expr, DiseaseFree, self.reproduction.state)
        return expr

    def _at(self, expr: sp.Basic, kind: type, form: Form) -> sp.Basic:
        for part in expr.atoms(kind):
            require_defined_at(steady(part.args[0]), form.values, form.facts)
        found = {part: at(steady(part.args[0]), form.values) for part in expr.atoms(kind)}
        if any(len(part.args) > 1 or has_state(e) or e.has(TIME) for part, e in found.items()):
            raise Refused("the claim names a quantity that has no value at the equilibrium")
        return expr.xreplace(found)

    def closed(self, written: sp.Basic, hints: Hints) -> Closed:
        """What follows of it is true at every endemic state, and is void where there is none."""
        plain = self.setting.equations.plain(written)
        expr, facts, forms = self.without_R0(plain), self.facts, []
        steps: list[Step] = []
        if plain.has(R0, DiseaseFree):
            forms.append(self.reproduction.state)
            steps += self.reproduction.state.steps
        if plain.has(R0):
            new = self.reproduction.infections
            text = "With these new infections, the next-generation matrix has the spectral radius"
            terms = [(sp.Symbol(f"F_{x.label}"), "=", e) for x, e in new.items() if e != 0]
            steps.append(Step(text, (*terms, (R0, "=", self.reproduction.formula))))
        if expr.has(Endemic):
            forms.append(self.endemic(hints))
            steps += forms[-1].steps
            expr, facts = self._at(expr, Endemic, forms[-1]), forms[-1].facts
        return Closed(expr, facts, tuple(steps), tuple(forms))

    def endemic(self, hints: Hints) -> Form:
        """The one form that it has. The hint `unsolved` asks for plain symbols instead."""
        if hints.get("unsolved"):
            return self.unsolved_endemic()
        forms = endemic_forms(self.setting, self.facts, hints)
        if len(forms) != 1:
            raise Refused("the endemic state was not shown to have one form")
        return forms[0]

    def unsolved_endemic(self) -> Form:
        """Any endemic state, as symbols that obey the steady equations. A compartment is positive
        if its equation cannot hold without it, or if every infection produces it."""
        setting = self.setting
        known = setting.state_facts.joined(self.facts)
        if setting.infected and not setting.model.classes:
            for x in setting.infected:
                if x in self.claim.present or self._is_always_present(x):
                    known = known.assuming([(x, PLUS)])
            own = [(x, e) for x, e in setting.steady_equations if x in setting.populations]
            for y, equation in (*own, *own):
                face = equation.xreplace({y: sp.S.Zero})
                if not face.has(sp.nan, sp.zoo) and known.holds(face, PLUS):
                    known = known.assuming([(y, PLUS)])
        values, facts = setting.generic_equilibrium(known)
        return Form(values, facts, 0, -1, (Step("Take any endemic state, marked with a star."),))

    def _is_always_present(self, x: Var) -> bool:
        return not steady_cases(self.setting, self.facts, {}, [x], ())
