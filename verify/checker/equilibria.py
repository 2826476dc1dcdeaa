"""The equilibria of one kind, for any number of classes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Var, states, steady
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.elimination import Case, solutions
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.roots_of_one import PositiveRoots, positive_roots
from epiproof.verify.checker.setting import Setting, constant
from epiproof.verify.checker.signs import NOT_MINUS, PLUS, ZERO
from epiproof.verify.checker.smoothness import at, require_defined, require_defined_at

_ZERO = sp.S.Zero


@dataclass(frozen=True)
class Form:
    """Equilibria with these `values`, at each positive `root` of `residual` if there is one.
    `facts` hold at any of them that is feasible. Between `least` and `most` of them are."""

    values: dict[Expr, Expr]
    facts: Facts
    least: int
    most: int
    steps: tuple[Step, ...]
    root: Var | None = None
    residual: Expr = _ZERO


def produced(setting: Setting, present: Iterable[Var]) -> list[Var]:
    """The infected compartments that cannot stay empty beside these."""
    absent = set(setting.infected) - set(present)
    while True:
        empty = vanishing(setting, absent)
        fed = {x for x in absent if not setting.facts.is_zero(at(setting.field[x], empty))}
        if not fed:
            return [x for x in setting.infected if x not in absent]
        absent -= fed


def vanishing(setting: Setting, absent: Iterable[Var]) -> dict[Expr, Expr]:
    """0 for these compartments, and for the couplings that vanish with them."""
    zeros: dict[Expr, Expr] = dict.fromkeys(absent, _ZERO)
    for u in setting.couplings:
        if setting.facts.is_zero(at(setting.field[u], zeros)):
            zeros[u] = _ZERO
    return zeros


def steady_cases(
    setting: Setting,
    facts: Facts,
    hints: Hints,
    absent: Iterable[Var] = (),
    present: Sequence[Var] | None = None,
    demands: Iterable[Expr] = (),
) -> list[Case]:
    """The solutions without `absent`, and with all of `present`; with some infection if that is
    empty. Each of `demands` vanishes too. `facts` is about the parameters."""
    known = setting.state_facts.joined(facts)
    known = replace(known, relations=()).assuming((steady(e), s) for e, s in known.relations)
    if not setting.model.classes:
        known = known.assuming((x, PLUS) for x in present or ())
    zeros = vanishing(setting, absent)
    sums = {u: total.of(steady(setting.field[u])) for u, total in setting.couplings.items()}
    start = Case(
        (*setting.steady_equations, *((None, demand) for demand in demands)),
        tuple(setting.field),
        known,
        {u: total for u, total in sums.items() if u not in zeros},
    )

    for number, (force, divisor) in enumerate(hints.get("forces", ()), 1):
        top, total = map(setting.equations.plain, (force, divisor))
        start = _with_force(start, setting, top, total, number)

    def is_wanted(case: Case) -> bool:
        if present is None:
            return True
        occupied = (case.values.get(x) != 0 for x in present or setting.infected)
        return all(occupied) if present else any(occupied)

    return solutions(start.put(zeros), hints, is_wanted)


def _with_force(case: Case, setting: Setting, top: Expr, divisor: Expr, number: int) -> Case:
    """With a force of infection such as I/N as one more unknown, in which the rest is linear."""
    require_defined(sp.Tuple(top, divisor), case.facts)
    case.facts.require(divisor, PLUS, f"{divisor} is positive")
    if setting.model.classes or not set(states(top, divisor)) <= set(setting.rates):
        raise Refused("a force of infection is not a function of the compartments")
    force, equations = Var(f"force#{number}", "compartment"), []
    for owner, equation in case.equations:
        inverse = sp.Dummy()
        opened = equation.xreplace({1 / divisor: inverse})
        share = case.facts.simplified(opened.diff(inverse) / top)
        if share.is_polynomial(*states(top)) and not share.has(inverse):
            equation = opened.xreplace({inverse: _ZERO}) + share * force
        equations.append((owner, equation))
    facts = case.facts.assuming([(force, case.facts.signs(top))])
    return Case((*equations, (None, force * divisor - top)), (*case.unknowns, force), facts)


def form_of(case: Case, setting: Setting, facts: Facts, mark: str, present: Sequence[Var]) -> Form:
    """`least` counts only states at which each of `present` is positive."""
    if case.sums or len(case.unknowns) > min(1, len(case.equations)):
        raise Refused("the steady equations were not reduced to one, or leave a continuum")
    count, root, residual = PositiveRoots(1, 1, Step("")), None, _ZERO
    values, own = dict(case.values), case.facts
    if case.unknowns:
        (unknown,), (_, equation) = case.unknowns, case.equations[0]
        if unknown.per_class or not case.facts.holds(unknown, PLUS):
            raise Refused(f"{unknown} solves a nonlinear equation, in each class or with any sign")
        root = constant(Var(unknown.label.replace("#", "_"), "constant"), mark)
        count = positive_roots(equation, unknown, facts)
        named = case.put({unknown: root})
        values, residual = dict(named.values), equation.xreplace({unknown: root})
        own = named.facts.assuming([(residual, ZERO)])
        facts = facts.assuming([(root, PLUS), (residual, ZERO)])
    setting.integrated(sp.Tuple(residual, *values.values()))
    shown = tuple(
        (constant(x, mark), "=", values[x])
        for x in setting.field
        if values[x] != root and (x in setting.rates or values[x] != 0)
    )
    steps = [
        Step(
            "Without infection, the steady equations give"
            if mark == "0"
            else "The steady equations give",
            shown,
        )
    ]
    if root is not None:
        relations = tuple((a.xreplace({unknown: root}), *rest) for a, *rest in count.step.relations)
        steps += [Step("One equation remains:", ((residual, "=", _ZERO),))]
        steps += [Step(count.step.text, relations)]  # type: ignore[arg-type]
    least = count.least if count.least and is_equilibrium(setting, values, facts, present) else 0
    return Form(values, own, least, count.most, tuple(steps), root, residual)


def is_equilibrium(
    setting: Setting, values: dict[Expr, Expr], facts: Facts, present: Sequence[Var]
) -> bool:
    """By substitution: the state is defined, feasible, and at rest."""
    sums = (
        values[u] - total.of(at(setting.field[u], values)) for u, total in setting.couplings.items()
    )
    try:
        require_defined(sp.Tuple(*values.values()), facts)
        require_defined_at(sp.Tuple(*setting.field.values()), values, facts)
        signed = setting.rates if setting.infected else ()
        return (
            all(facts.holds(values[x], PLUS if x in present else NOT_MINUS) for x in signed)
            and all(
                facts.holds(at(divisor, values), PLUS) for divisor in _positive_divisors(setting)
            )
            and all(facts.holds(at(e, values), ZERO) for _, e in setting.steady_equations)
            and all(facts.holds(gap, ZERO) for gap in sums)
        )
    except Refused:
        return False


def _positive_divisors(setting: Setting) -> list[Expr]:
    return [divisor for divisor in setting.divisors if setting.state_facts.holds(divisor, PLUS)]


def endemic_forms(setting: Setting, facts: Facts, hints: Hints) -> list[Form]:
    """Every form that the claim's endemic state can have; without infection, any equilibrium."""
    present = list(setting.claim.present)
    if not setting.model.infected:
        return [form_of(c, setting, facts, "*", ()) for c in steady_cases(setting, facts, hints)]
    if not set(present) <= set(setting.infected):
        raise Refused("the claim names an infection that only counts")
    absent = set(setting.infected) - set(produced(setting, present)) if present else set()
    forms = []
    for case in steady_cases(setting, facts, hints, absent, present):
        occupied = present or [x for x in setting.infected if case.values.get(x) != 0][:1]
        forms.append(form_of(case, setting, facts, "*", occupied))
    return [form for form in forms if form.most]
