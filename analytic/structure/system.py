"""The model in the form that every derivation starts from.

    x_k' = f(x_k, u)        u = scale · reduce(h(x_k, earlier couplings))

Each sum over classes that involves the state is a coupling u, and is a plain symbol in f. Both x
and u may be delayed. A System holds no parameter value, so one derivation serves them all.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import count

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import Domain
from epiproof.analytic.algebra.rational import is_zero
from epiproof.analytic.algebra.sides import with_known_sides
from epiproof.analytic.algebra.signs import MINUS, PLUS, range_of, signs
from epiproof.analytic.algebra.terms import at_zero
from epiproof.analytic.algebra.thresholds import scaled, thresholds
from epiproof.analytic.model.model import Assignments, Model, expand_definitions
from epiproof.analytic.model.symbols import (
    TIME,
    Mix,
    Reduction,
    Var,
    has_state,
    shifted,
    states,
    variables,
    varies_by_class,
)
from epiproof.analytic.structure.assumptions import widest_domain


@dataclass(frozen=True)
class Coupling:
    symbol: Var
    scale: Expr  # free of the state and of the class
    reduction: Reduction

    @property
    def summand(self) -> Expr:
        return self.reduction.summand

    @cached_property
    def value(self) -> Expr:
        return self.scale * self.reduction

    def of(self, summand: Expr) -> Expr:
        return self.scale * self.reduction.of(summand)


@dataclass(frozen=True)
class System:
    """`constants` are the definitions that keep their names in formulas, such as φ(k).
    `observables` are the other definitions that have one value at each time."""

    compartments: tuple[Var, ...]
    infected: tuple[Var, ...]
    rates: tuple[Expr, ...]
    couplings: tuple[Coupling, ...]
    constants: Assignments
    observables: Assignments
    initial: tuple[Expr, ...]
    new_infections: Assignments
    disease_free: Assignments
    has_classes: bool
    interior: Domain | None = None  # the signs inside the feasible region, if there are switches

    @cached_property
    def rate(self) -> dict[Var, Expr]:
        return dict(zip(self.compartments, self.rates))

    @cached_property
    def expressions(self) -> tuple[Expr, ...]:
        return (*self.rates, *(coupling.value for coupling in self.couplings))

    @cached_property
    def uncoupled_rates(self) -> tuple[Expr, ...]:
        """The right-hand sides in terms of compartments alone."""
        return tuple(map(self.uncoupled, self.rates))

    @cached_property
    def delays(self) -> tuple[Expr, ...]:
        """Every delay that is written, and every sum that arises through a delayed coupling."""
        found = {var.lag for var in states(*self.expressions, *self.uncoupled_rates)} - {0}
        return tuple(sorted(found, key=sp.default_sort_key))

    @cached_property
    def copies(self) -> dict[Var, tuple[Var, ...]]:
        """Each compartment and coupling, at the present and at every delay."""
        present = (*self.compartments, *(coupling.symbol for coupling in self.couplings))
        return {var: (var, *map(var.delayed, self.delays)) for var in present}

    @cached_property
    def thresholds(self) -> tuple[Expr, ...]:
        return thresholds(*self.rates)

    @cached_property
    def autonomous(self) -> bool:
        return not any(expr.has(TIME) for expr in self.expressions)

    @cached_property
    def has_matrix(self) -> bool:
        return any(isinstance(coupling.reduction, Mix) for coupling in self.couplings)

    @cached_property
    def start(self) -> dict[Var, Expr]:
        """The state at t = 0."""
        return {x: e.xreplace({TIME: sp.S.Zero}) for x, e in zip(self.compartments, self.initial)}

    def without(self, expr: Expr, empty: frozenset[Var] | set[Var]) -> Expr:
        """The expression where some quantities vanish and the others do not: min(I, cN) is 0."""
        rest = at_zero(expr, empty)
        return rest if self.interior is None else with_known_sides(rest, self.interior)

    def uncoupled(self, expr: Expr) -> Expr:
        """The expression with each coupling written as its sum over classes."""
        return expand_definitions(expr, tuple((c.symbol, c.value) for c in self.couplings))


def vanishing(system: System, absent: frozenset[Var]) -> frozenset[Var]:
    """The absent compartments, and the couplings that vanish with them."""
    zero = set(absent)
    for coupling in system.couplings:
        if is_zero(coupling.scale * system.without(coupling.summand, zero)):
            zero.add(coupling.symbol)
    return frozenset(zero)


def with_couplings(domain: Domain, system: System) -> Domain:
    """Gives each coupling the signs of its sum."""
    for coupling in system.couplings:
        domain = domain.assuming({coupling.symbol: range_of(coupling.value, domain)})
    return domain


def system_of(model: Model) -> System:
    names = tuple(str(symbol) for symbol, _ in model.parameters)
    structure = replace(model, title="", parameters=(), claims=(), notes=(), classes=None)
    system = _system(structure, names, model.classes is not None)
    if not system.thresholds:
        return system
    found = {gap: signs(gap, widest_domain(model)) for gap in system.thresholds}
    return _scaled(system, tuple((gap, max(s)) for gap, s in found.items() if s in (PLUS, MINUS)))


@lru_cache(maxsize=256)
def _scaled(system: System, known: tuple[tuple[Expr, int], ...]) -> System:
    return replace(
        system,
        rates=tuple(scaled(rate, dict(known)) for rate in system.rates),
        new_infections=tuple((x, scaled(e, dict(known))) for x, e in system.new_infections),
    )


@lru_cache(maxsize=256)
def _system(model: Model, parameter_names: tuple[str, ...], has_classes: bool) -> System:
    constants = _named_constants(model)
    taken = {*parameter_names, *(v.label for v in (*model.compartments, *dict(model.definitions)))}
    collector = _Collector(model, dict(constants), taken)
    for var, body in model.definitions:
        collector.define(var, body)
    rates = tuple(map(collector.convert, model.equations))
    new_infections = tuple((x, collector.convert(e)) for x, e in model.new_infections)
    couplings = collector.needed_by(*rates, *dict(new_infections).values())
    observables = tuple(
        (var, model.without_definitions(var))
        for var, _ in model.definitions
        if var.role == "definition" and not var.per_class
    )
    return System(
        model.compartments,
        model.infected,
        rates,
        couplings,
        constants,
        observables,
        model.initial,
        new_infections,
        tuple((x, collector.convert(e)) for x, e in model.disease_free),
        has_classes,
    )


def _named_constants(model: Model) -> Assignments:
    """The per-class definitions that can stay symbols without hiding a cancellation: those whose
    parameters occur nowhere else."""
    kept = []
    for var, _ in model.definitions:
        if var.role != "constant" or not var.per_class:
            continue
        body = model.without_definitions(var)
        own = {s for s in body.free_symbols if getattr(s, "role", "") != "index"}
        others = tuple(pair for pair in model.definitions if pair[0] != var)
        rest = [expand_definitions(rate, others) for rate in model.equations]
        elsewhere = sp.Tuple(*rest, *(v.reach for v in variables(*rest))).free_symbols
        if own and not own & elsewhere:
            kept.append((var, body))
    return tuple(kept)


class _Collector:
    """Writes out definitions, and gives each sum over classes of the state a symbol."""

    def __init__(self, model: Model, constants: dict[Var, Expr], taken: set[str]) -> None:
        self.model, self.constants, self.taken = model, constants, taken
        self.meanings: list[tuple[Var, Expr]] = []
        self.couplings: list[Coupling] = []

    def define(self, var: Var, body: Expr) -> None:
        if var in self.constants:
            return
        body = self._without_definitions(body)
        moving = [factor for factor in sp.Mul.make_args(body) if has_state(factor)]
        if len(moving) == 1 and isinstance(moving[0], Reduction):
            scale = body / moving[0]
            inner = moving[0].of(self._couple(moving[0].summand))
            if isinstance(inner, Reduction) and not varies_by_class(scale) and not scale.has(TIME):
                symbol = Var(var.label, "coupling", var.per_class)
                self.couplings.append(Coupling(symbol, scale, inner))
                self.meanings.append((var, symbol))
                return
        self.meanings.append((var, self._couple(body)))

    def convert(self, expr: Expr) -> Expr:
        return self._couple(self._without_definitions(expr))

    def needed_by(self, *exprs: Expr) -> tuple[Coupling, ...]:
        used, needed = {var.present for var in states(*exprs)}, []
        for coupling in reversed(self.couplings):
            if coupling.symbol in used:
                needed.append(coupling)
                used |= {var.present for var in states(coupling.summand)}
        return tuple(reversed(needed))

    def _without_definitions(self, expr: Expr) -> Expr:
        named = [var for var in variables(expr) if var.is_delayed]
        delays = {var: var.through(var.kernel.mapped(self._in_parameters)) for var in named}
        return expand_definitions(expr.xreplace(delays), tuple(self.meanings))

    def _in_parameters(self, expr: Expr) -> Expr:
        return sp.expand(self.model.without_definitions(expr))

    def _couple(self, expr: Expr) -> Expr:
        if not expr.args or not has_state(expr):
            return expr
        expr = expr.func(*map(self._couple, expr.args))
        if not isinstance(expr, Expr):
            return expr
        return sp.Mul(*map(self._symbol_for, sp.Mul.make_args(expr)))

    def _symbol_for(self, expr: Expr) -> Expr:
        if not isinstance(expr, Reduction) or not has_state(expr):
            return expr
        delays = {var.lag for var in states(expr)}
        delay = delays.pop() if len(delays) == 1 else sp.S.Zero
        present = shifted(expr, -delay)
        for known in self.couplings:
            # A scale that holds a parameter may be zero, so nothing is divided by it.
            safe = all(isinstance(symbol, Var) for symbol in known.scale.free_symbols)
            if known.reduction == present and safe:
                return known.symbol.delayed(delay) / known.scale
        label = next(name for i in count(1) if (name := f"u_{i}") not in self.taken)
        self.taken.add(label)
        symbol = Var(label, "coupling", isinstance(present, Mix))
        self.couplings.append(Coupling(symbol, sp.S.One, present))
        return symbol.delayed(delay)
