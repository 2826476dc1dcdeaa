"""What is known of the solutions that make up a limit set.

A bounded solution tends to a compact set that consists of solutions defined and bounded for all
times, past and future. Those keep every bound that others only approach, so no ε is needed. A
quantity attains its least value on such a set, in some class, and its derivative is 0 there. To
show that an equilibrium attracts is to show that it is the only such solution.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Mix, Var, has_state, shifted, states, variables
from epiproof.verify.checker.assumptions import contacts, has_positive_weights
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.matrices import components
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import MINUS, NOT_MINUS, NOT_ZERO, PLUS, ZERO, Signs
from epiproof.verify.checker.smoothness import at, require_defined, require_no_switch

_ZERO = sp.S.Zero


@dataclass(frozen=True)
class LimitSet:
    """`target` is an equilibrium that lies in the set. `settled` holds the quantities that are
    known to be constant, and `tied` those that a total gives in terms of the others."""

    setting: Setting
    facts: Facts
    target: Mapping[Expr, Expr]
    settled: Mapping[Expr, Expr] = field(default_factory=dict)
    tied: Mapping[Var, Expr] = field(default_factory=dict)
    steps: tuple[Step, ...] = ()
    is_generic: bool = False  # the target is a set of symbols, of which all that is learnt holds

    def rate(self, x: Var) -> Expr:
        return at(self.setting.field[x], self.settled)

    def change(self, expr: Expr) -> Expr:
        return at(self.setting.change(expr), self.settled)

    def reduced(self, expr: Expr) -> Expr:
        """In terms of the compartments that are neither settled nor tied, also at the target."""
        expr = self._in_free_terms(expr)
        if self.is_generic:
            tied = {self.target[x]: at(self._in_free_terms(x), self.target) for x in self.tied}
            expr = expr.xreplace(tied).xreplace(
                {self.target[x]: e for x, e in self.settled.items()}
            )
        return expr

    def _in_free_terms(self, expr: Expr) -> Expr:
        while used := [x for x in states(expr) if x.present in self.tied]:
            expr = expr.xreplace({x: shifted(self.tied[x.present], x.lag) for x in used})
        return at(expr, self.settled)

    def saying(self, text: str, *relations: tuple[sp.Basic, str, sp.Basic]) -> LimitSet:
        return replace(self, steps=(*self.steps, Step(text, relations)))

    def learning(self, exprs: Iterable[Expr], signs: Signs) -> LimitSet:
        """These hold at all times and in all classes."""
        copies = [copy for e in exprs for copy in self.setting.at_all_times(e)]
        if self.is_generic:
            copies += [at(copy, self.target) for copy in copies]
        learnt = self.facts.assuming((at(copy, self.settled), signs) for copy in copies)
        return replace(self, facts=self.setting.with_couplings(learnt))

    def settling(self, values: Mapping[Expr, Expr]) -> LimitSet:
        """With all that then cannot move either."""
        result = self
        while values := {x: e for x, e in values.items() if x not in result.settled}:
            copies = {copy: e for x, e in values.items() for copy in self.setting.at_all_times(x)}
            facts = result.facts.put(copies)
            if self.is_generic:
                facts = facts.assuming((self.target[x] - e, ZERO) for x, e in values.items())
            result = replace(result, facts=facts, settled={**result.settled, **values})
            values = result._constants()
        return result

    def _constants(self) -> dict[Expr, Expr]:
        """The target is a solution in the set, so whatever is constant has its value there."""
        sources = {u: self.setting.field[u] for u in self.setting.couplings} | {
            x: x for x in self.tied
        }
        sources |= {
            x: stage.inflow for x, stage in self.setting.stages.items() if x not in self.tied
        }
        found = {}
        for x, source in sources.items():
            value = self.facts.simplified(self.reduced(source))
            if x in self.settled or has_state(value):
                continue
            if value == 0:
                found[x] = value
            elif any(var.mark == "*" for var in variables(value)) or x in self.setting.stages:
                found[x] = self.target[x]
            else:
                found[x] = self.setting.couplings[x].of(value) if x.role == "coupling" else value
        return found

    def bounded_below(self, expr: Expr) -> LimitSet:
        """expr ≥ 0, as it rises wherever it is negative and at its least; and > 0 if also at 0."""
        self._require_linear(expr)
        past = [(copy - expr, NOT_MINUS) for copy in self.setting.at_all_times(expr)[1:]]
        change, now = self.change(expr), at(expr, self.settled)
        past = [
            (at(gap, self.settled), signs) for gap, signs in past if change.has(*states(gap + expr))
        ]
        if not self.facts.in_one_class([*past, (now, MINUS)]).holds(change, PLUS):
            raise Refused(f"it was not shown that {expr} rises wherever it is negative")
        result = self.learning([expr], NOT_MINUS)
        if result.facts.in_one_class([(now, ZERO)]).holds(change, PLUS):
            return self.learning([expr], PLUS).saying(_RISES, (expr, ">", _ZERO))
        return result.saying(_RISES, (expr, ">=", _ZERO))

    def equated(self, expr: Expr, pivot: Var) -> LimitSet:
        """expr = 0, as it is conserved or is bounded on both sides. It then gives the pivot."""
        self._require_linear(expr)
        if not any(self.facts.is_zero(expr - total) for total in self.setting.conserved):
            self.bounded_below(expr)
            self.bounded_below(-expr)
        free = self._in_free_terms(expr)
        self.facts.require(free.diff(pivot), NOT_ZERO, f"{expr} = 0 gives {pivot}")
        value = self.facts.simplified(pivot - free / free.diff(pivot))
        if any(x.is_delayed for x in states(free)):
            raise Refused(f"{expr} holds a delay")
        result = replace(self.learning([expr], ZERO), tied={**self.tied, pivot: value})
        result = result.saying("In the limit this total is constant:", (expr, "=", _ZERO))
        return result.settling(result._constants())

    def _require_linear(self, expr: Expr) -> None:
        require_no_switch(expr)
        require_defined(expr, self.facts)
        if any(has_state(expr.diff(x)) for x in states(expr)):
            raise Refused(f"{expr} is not linear in the compartments")

    def with_positives(self, present: Iterable[Var] = ()) -> LimitSet:
        """With each compartment that is never 0. The quantities `present` are never all 0."""
        result, present = self, set(present)
        while True:
            doubtful = [
                x for x in self.setting.rates if not result.facts.holds(at(x, self.settled), PLUS)
            ]
            fresh = next(
                (x for x in doubtful if x not in self.settled and result._is_never_0(x, present)),
                None,
            )
            if fresh is None:
                return result
            result = result.learning([fresh], PLUS)

    def _is_never_0(self, x: Var, present: set[Var]) -> bool:
        """Since x' ≥ −Cx, a compartment that is 0 was 0 at all earlier times, and so was whatever
        feeds it. That is impossible if it empties an inflow, a conserved total or `present`."""
        if stage := self.setting.stages.get(x):
            return self.facts.holds(at(stage.inflow, self.settled) * stage.length, PLUS)
        empty = self._emptied([x])
        if empty is None:
            return True
        if not present or not self.setting.model.classes:
            return bool(present) and present <= empty
        sums = [u for u in self.setting.couplings if self.reaches_every_class(u)]
        for u in (u for u in sums if u in empty):
            everywhere = self._emptied(self._feeders(u, {}))
            if isinstance(self.setting.couplings[u], Mix) and everywhere and u not in everywhere:
                continue  # nothing carries it on from the neighbouring classes
            for _ in sums if everywhere else ():
                feeding = [y for v in sums if v in (everywhere or ()) for y in self._feeders(v, {})]
                everywhere = everywhere and self._emptied([*everywhere, *feeding])
            if everywhere is None or present <= everywhere:
                return True
        return False

    def links_classes(self, members: Iterable[Var]) -> bool:
        """Whether the couplings among these make all classes one: means or sums, or one matrix."""
        couplings = [u for u in members if u in self.setting.couplings]
        has_matrix = any(isinstance(self.setting.couplings[u], Mix) for u in couplings)
        if bool(couplings) != bool(self.setting.model.classes) or (
            has_matrix and len(couplings) > 1
        ):
            return False
        return all(map(self.reaches_every_class, couplings))

    def _emptied(self, start: Iterable[Var]) -> set[Var] | None:
        """What was 0 in one class if these were; None if that cannot be."""
        empty = list(start)
        while True:
            zeros = dict.fromkeys(empty, _ZERO)
            ordinary = [
                x for x in empty if x in self.setting.rates and x not in self.setting.stages
            ]
            rates = [at(self.rate(x), zeros) for x in ordinary]
            if any(rate.has(sp.nan, sp.zoo) for rate in rates):
                return set(empty)
            totals = (at(at(total, self.settled), zeros) for total in self.setting.conserved)
            if any(
                self._in_the_past(zeros).holds(e, PLUS)
                for e in (*rates, *(-total for total in totals))
            ):
                return None
            fresh = [y for x in ordinary for y in self._feeders(x, zeros)]
            if not fresh:
                return set(empty)
            empty += dict.fromkeys(fresh)

    def _in_the_past(self, zeros: Iterable[Expr]) -> Facts:
        return self.facts.where_empty(copy for x in zeros for copy in self.setting.at_all_times(x))

    def _feeders(self, x: Var, zeros: Mapping[Expr, Expr]) -> list[Var]:
        source, facts = at(self.rate(x), zeros), self._in_the_past(zeros)
        signed = (y for y in states(source) if facts.holds(y, NOT_MINUS))
        return [y.present for y in signed if facts.assuming([(y, PLUS)]).holds(source, PLUS)]

    def reaches_every_class(self, u: Var) -> bool:
        """Whether the coupling's weights link all classes with one another."""
        total, equations = self.setting.couplings[u], self.setting.equations
        if isinstance(total, Mix):
            links = contacts(equations, self.setting.facts, total.args[0])
            return len(components(links)) == 1 and all(links.values())
        return has_positive_weights(equations, self.setting.facts)

    @property
    def moving(self) -> list[Var]:
        """The compartments that are not yet known to be at the target."""
        gaps = {
            x: self.reduced(self.settled.get(x, x) - self.target[x]) for x in self.setting.rates
        }
        return [x for x, gap in gaps.items() if has_state(gap) or not self.facts.holds(gap, ZERO)]


_RISES = "The following quantity rises wherever it is negative, so in the limit"
