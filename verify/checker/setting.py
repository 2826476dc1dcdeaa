"""What every symbolic rule starts from: the equations, the assumptions, the totals and the
stages."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import (
    R0,
    TIME,
    DiseaseFree,
    Endemic,
    Mix,
    Sojourn,
    Var,
    has_state,
    shifted,
    states,
    steady,
)
from epiproof.verify.checker.assumptions import contacts, fixed_values, parameter_facts
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.conditions import facts_from
from epiproof.verify.checker.equations import Equations
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.moments import integrated
from epiproof.verify.checker.polynomials import factors, simplified
from epiproof.verify.checker.signs import NOT_MINUS, NOT_PLUS, PLUS, ZERO
from epiproof.verify.checker.smoothness import at, decided, require_defined
from epiproof.verify.checker.totals import CheckedTotal, checked_totals


@dataclass(frozen=True)
class Stage:
    """A compartment that is ∫ e^(−rate·s) inflow(t − s) ds over 0 ≤ s ≤ length."""

    inflow: Expr
    rate: Expr
    length: Expr


def constant(var: Var, mark: str) -> Var:
    """The value of a compartment or a coupling at an equilibrium."""
    return Var(var.label, "constant", var.per_class, mark)


class Setting:
    """`rates` leaves out the compartments that only count, and gains a stage for what a total holds
    in a delay. Each of `conserved` is 0 in the feasible region. `facts` is about parameters
    alone."""

    def __init__(self, model: Model, claim: Claim, hints: Hints, given: sp.Basic) -> None:
        self.model, self.claim, self.hints = model, claim, hints
        self.equations = Equations(model, fixed_values(model, claim, hints))
        self.given = sp.And.make_args(self.equations.plain(given))
        self.facts = parameter_facts(self.equations, claim, hints)
        for part in self.given:
            if not part.has(R0, Endemic, DiseaseFree):
                self.facts = self.facts.assuming(facts_from(self.integrated(part)))
        rates = self.equations.rates.items()
        self.rates = {
            x: decided(rate, self.facts) for x, rate in rates if x not in hints["counters"]
        }
        self._require_sound_equations()
        self.infected = [x for x in model.infected if x in self.rates]
        self.stages: dict[Var, Stage] = {}
        self.conserved: list[Expr] = []
        totals = checked_totals(self.equations, hints["totals"])
        for total in sorted(totals, key=lambda total: len(total.weights)):
            self._add(total)

    def _require_sound_equations(self) -> None:
        def used(rates: Iterable[Expr]) -> set[Var]:
            return {x.present for x in states(*map(self.equations.uncoupled, rates))}

        remaining = dict(self.equations.rates)
        while idle := set(remaining) - set(self.rates) - used(remaining.values()):
            remaining = {x: rate for x, rate in remaining.items() if x not in idle}
        if len(remaining) > len(self.rates):
            raise Refused("a compartment that was left out does more than count")
        for part in (part for rate in self.rates.values() for part in _constant_parts(rate)):
            require_defined(part, self.facts)
            self.integrated(part)
        for weight in set(sp.flatten([self.model.classes.weight])) if self.model.classes else ():
            self.facts.require(
                self.equations.plain(weight), NOT_MINUS, "no class has a negative weight"
            )
        for lag in self.lags:
            self.facts.require(lag, NOT_MINUS, f"the delay {lag} is not negative")

    def _add(self, total: CheckedTotal) -> None:
        if not set(total.weights) <= set(self.rates) or any(x.is_delayed for x in total.weights):
            raise Refused("a total holds a compartment that was left out")
        require_defined(sp.Tuple(*total.weights.values(), total.rate), self.facts)
        facts, held = self.signed_facts(self.rates), sp.S.Zero
        if not all(self._is_delay(total, *pair) for pair in total.memory):
            return
        if len(total.weights) == len(total.memory) == 1 and total.source == 0:
            ((x, weight),), ((length, inflow),) = total.weights.items(), total.memory
            if facts.holds(weight, PLUS) and facts.holds(inflow, NOT_PLUS):
                self.stages[x] = Stage(-inflow / weight, total.rate, length)
                return
        for length, inflow in total.memory:
            if not facts.holds(inflow, NOT_MINUS):
                return
            held += self._store(Stage(inflow, total.rate, length), total)
        if total.rate == 0 and total.source == 0:
            level = self.equations.on_history(total.present).xreplace({TIME: sp.S.Zero})
            level += sum(length * self.equations.on_history(g) for length, g in total.memory)
            if not level.has(TIME):  # or the level would be an integral of the history
                require_defined(level := self.facts.simplified(level), self.facts)
                self.conserved.append(total.present + held - level)

    def _is_delay(self, total: CheckedTotal, length: Expr, inflow: Expr) -> bool:
        """Whether this is what enters one of the model's own delays. Without losses the equation
        leaves a constant free, so nothing may enter where nobody is, or nobody is infected."""
        terms = states(self.equations.uncoupled(inflow))
        is_own = length in self.lags and [span for span, _ in total.memory].count(length) == 1
        if (
            not is_own
            or not terms
            or any(x.is_delayed for x in terms)
            or not has_state(simplified(inflow))
        ):
            return False
        if self.facts.holds(total.rate, PLUS):
            return True
        empties = (dict.fromkeys(group, sp.S.Zero) for group in (self.infected, self.rates))
        return self.facts.holds(total.rate, NOT_MINUS) and any(
            at(self.equations.uncoupled(inflow), empty) == 0 for empty in empties
        )

    def _store(self, stage: Stage, total: CheckedTotal) -> Var:
        leaving = sp.exp(-stage.rate * stage.length) * shifted(stage.inflow, stage.length)
        if stage.rate == 0:
            for rate in (r for x, r in self.equations.rates.items() if x not in total.weights):
                if rate != 0 and not has_state(
                    self.facts.simplified(rate / (stage.inflow - leaving))
                ):
                    raise Refused("what a total holds in a delay is a compartment of the model")
        store = Var(f"held#{len(self.stages) + 1}", "compartment", self.model.classes is not None)
        self.rates[store] = stage.inflow - leaving - stage.rate * store
        self.stages[store] = stage
        return store

    @cached_property
    def couplings(self) -> dict[Var, Expr]:
        """Those that the rates use, with their sums."""
        used, found = {x.present for x in states(*self.rates.values())}, {}
        for symbol, total in reversed(self.equations.couplings.items()):
            if symbol in used:
                found[symbol] = total
                used |= {x.present for x in states(total)}
        return dict(reversed(found.items()))

    @cached_property
    def lags(self) -> list[Expr]:
        terms = states(*map(self.equations.uncoupled, self.rates.values()), *self.rates.values())
        return sorted({x.lag for x in terms if x.is_delayed}, key=sp.default_sort_key)

    def integrated(self, expr: sp.Basic) -> sp.Basic:
        return integrated(expr, self.equations, self.facts)

    def at_all_times(self, expr: Expr) -> list[Expr]:
        return [expr, *(shifted(expr, lag) for lag in self.lags)]

    def with_couplings(self, facts: Facts) -> Facts:
        """Each coupling has the sign of its summand, where its weights allow."""
        for symbol, total in self.couplings.items():
            signs = facts.signs(total)
            if isinstance(total, Mix) and signs == NOT_MINUS and facts.holds(total.summand, PLUS):
                is_met = all(contacts(self.equations, facts, total.args[0]).values())
                signs = PLUS if is_met else signs
            facts = facts.assuming([(symbol, signs)])
        return facts

    def signed_facts(self, populations: Iterable[Var]) -> Facts:
        """These compartments are not negative, and the equations are defined."""
        facts = self.facts.assuming((x, NOT_MINUS) for x in populations)
        for divisor in self.divisors:
            if (facts := self.with_couplings(facts)).holds(divisor, NOT_MINUS):
                facts = facts.assuming((copy, PLUS) for copy in self.at_all_times(divisor))
        return self.with_couplings(facts)

    @cached_property
    def divisors(self) -> list[Expr]:
        """The factors of denominators that change with the state. One that an `if` guards counts
        only if it is a total that cannot be 0 at rest."""
        found: dict[Expr, None] = {}
        for expr in (*(total.summand for total in self.couplings.values()), *self.rates.values()):
            guarded = {p for switch in expr.atoms(sp.Piecewise) for p in switch.atoms(sp.Pow)}
            for power in sorted(expr.atoms(sp.Pow), key=sp.default_sort_key):
                if power.exp.is_negative and len({x.lag for x in states(power.base)}) == 1:
                    for base, order in factors(steady(power.base)):
                        is_kept = power not in guarded or self._never_empties(base)
                        if order > 0 and has_state(base) and is_kept:
                            found[base] = None
        return list(found)

    def _never_empties(self, total: Expr) -> bool:
        members = sp.Add.make_args(total)
        if not all(x in self.equations.rates for x in members):
            return False
        change = sp.Add(*(self.equations.rates[x] for x in members))
        if self.facts.is_zero(change):
            return self.facts.holds(self.equations.on_history(total), PLUS)
        empty = at(change, dict.fromkeys(members, sp.S.Zero))
        return not empty.has(sp.nan, sp.zoo) and self.facts.holds(empty, PLUS)

    def starts_negative(self, expr: Expr) -> bool:
        """In some class, at the model's own values or at a corner of the claim's box."""
        if not set(states(expr)) <= set(self.equations.history):
            return False
        start = self.equations.on_history(expr).xreplace({TIME: sp.S.Zero})
        if start.has(sp.nan, sp.zoo) or self.facts.holds(start, NOT_MINUS):
            return False
        if self.model.is_continuous:
            return start.xreplace(dict(self.model.parameters)).is_negative is True
        ends = [
            [(p, low), (p, high)]
            for p, low, high in self.claim.over
            if start.has(p) and high != sp.oo
        ]
        starts = (start.xreplace(dict(corner)) for corner in [(), *islice(product(*ends), 64)])
        rows = Enclosures(self.model).rows([e for e in starts if not e.has(sp.nan, sp.zoo)])
        return any(value < 0 for row in rows for value in row)

    @cached_property
    def populations(self) -> list[Var]:
        """The compartments that no feasible equilibrium has negative: the infected ones, and those
        that start at 0 or above and cannot cross it."""
        kept = [x for x in self.rates if self.infected and not self.starts_negative(x)]
        while True:
            facts = self.signed_facts(kept)
            faces = {x: decided(self.rates[x], facts).xreplace({x: sp.S.Zero}) for x in kept}
            sure = [
                x
                for x, face in faces.items()
                if x in self.infected
                or x in self.stages
                or (not face.has(sp.nan, sp.zoo) and facts.where_empty([x]).holds(face, NOT_MINUS))
            ]
            if sure == kept:
                return kept
            kept = sure

    @cached_property
    def state_facts(self) -> Facts:
        return self.signed_facts(self.populations)

    @cached_property
    def field(self) -> dict[Var, Expr]:
        """Each compartment's rate and each coupling's summand, as they are where feasible."""
        sources = self.rates | {u: total.summand for u, total in self.couplings.items()}
        return {x: decided(source, self.state_facts) for x, source in sources.items()}

    def require_rest_possible(self) -> None:
        """An equilibrium leaves out just the compartments that only count."""
        self.equations.require_autonomous()
        rates = self.equations.rates
        used = {
            x.present
            for x in states(*(self.equations.uncoupled(rates[x]) for x in rates if x in self.rates))
        }
        idle = set(self.rates) - used - set(self.stages) - set(states(*self.conserved))
        if idle and used:
            raise Refused(f"{min(map(str, idle))} only counts, and was not left out")
        for x in set(self.model.infected) - set(self.rates):
            if (
                at(
                    self.equations.uncoupled(rates[x]),
                    dict.fromkeys(self.model.infected, sp.S.Zero),
                )
                != 0
            ):
                raise Refused(f"{x} gains even when nobody is infected")

    @cached_property
    def steady_equations(self) -> list[tuple[Var | None, Expr]]:
        """Each is 0 at an equilibrium, and comes with the compartment whose own equation it is."""
        self.require_rest_possible()
        found: list[tuple[Var | None, Expr]] = [(None, total) for total in self.conserved]
        for x in self.rates:
            stage = self.stages.get(x)
            held = stage and Sojourn(stage.rate, stage.length) * stage.inflow - x
            found.append((x, self.facts.prepared(steady(self.field[x] if held is None else held))))
        return found

    def generic_equilibrium(self, facts: Facts) -> tuple[dict[Expr, Expr], Facts]:
        """Symbols for any one equilibrium, and what they obey. `facts` hold of every state."""
        state: dict[Expr, Expr] = {x: constant(x, "*") for x in self.field}
        copies = [(value, facts.interval(x).signs) for x, value in state.items()]
        copies += [(at(expr, state), signs) for expr, signs in facts.relations if has_state(expr)]
        copies += [(at(equation, state), ZERO) for _, equation in self.steady_equations]
        return state, facts.assuming(copies)

    def change(self, expr: Expr) -> Expr:
        """The derivative along solutions of a smooth expression without couplings or sums."""
        if expr.has(TIME) or any(x.present not in self.rates for x in states(expr)):
            raise Refused(f"{expr} is not a function of the compartments")
        if expr != self.equations.coupled(expr):
            raise Refused(f"{expr} holds a sum over classes")
        return sp.Add(*(expr.diff(x) * shifted(self.field[x.present], x.lag) for x in states(expr)))


def _constant_parts(expr: sp.Basic) -> list[sp.Basic]:
    if not has_state(expr):
        return [expr]
    if isinstance(expr, sp.Piecewise):
        return []
    return [part for argument in expr.args for part in _constant_parts(argument)]
