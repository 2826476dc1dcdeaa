"""The disease-free state that R0 and the claims refer to.

It is the one of [disease_free], if that is given. Otherwise it is the feasible one with the most
compartments occupied, and then with the largest total. Among a continuum, everyone is susceptible.
"""

from __future__ import annotations

from dataclasses import replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, Var, states
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.elimination import Case, freedom, narrowed
from epiproof.verify.checker.equilibria import Form, form_of, steady_cases, vanishing
from epiproof.verify.checker.matrices import reachable
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import NOT_PLUS, PLUS, ZERO
from epiproof.verify.checker.smoothness import at, selections


def disease_free_forms(setting: Setting) -> list[Form]:
    """Raises Refused for a continuum."""
    cases = steady_cases(setting, setting.facts, {}, setting.infected)
    return [form_of(case, setting, setting.facts, "0", ()) for case in cases]


def disease_free_state(setting: Setting, infections: dict[Var, Expr]) -> Form:
    """It exists throughout the assumptions. Its `facts` add only what defines its root."""
    empty = vanishing(setting, setting.infected)
    if not all(setting.facts.is_zero(at(setting.field[x], empty)) for x in setting.infected):
        raise Refused("infection enters even when nobody is infected")
    given = [
        x - setting.equations.plain(value)
        for x, value in setting.model.disease_free
        if x in setting.rates
    ]
    cases = steady_cases(setting, setting.facts, {}, setting.infected, None, given)
    if freedom(cases) > 0:
        cases = _all_susceptible(setting, infections, cases)
    forms = [form_of(case, setting, setting.facts, "0", ()) for case in cases]
    for form in forms:
        facts = setting.facts
        if form.root is not None:
            facts = facts.assuming([(form.root, PLUS), (form.residual, ZERO)])
        form = replace(form, facts=facts)
        others = [
            other
            for other in forms
            if (other.values, other.residual) != (form.values, form.residual) and other.most
        ]
        if form.least == form.most == 1 and all(_is_fuller(form, o, setting) for o in others):
            return form
    raise Refused("one disease-free state was not shown to exist, and to be the fullest")


def _is_fuller(form: Form, other: Form, setting: Setting) -> bool:
    names = [x for x in setting.model.compartments if x in setting.rates]
    occupied = sum(form.facts.holds(form.values[x], PLUS) for x in names)
    at_most = sum(other.values[x] != 0 for x in names)
    if occupied != at_most or other.root is not None:
        return occupied > at_most
    return form.facts.holds(sum(form.values[x] - other.values[x] for x in names), PLUS)


def _all_susceptible(
    setting: Setting, infections: dict[Var, Expr], cases: list[Case]
) -> list[Case]:
    """The hint `emptied` lists the compartments that the equations leave free and that are not
    susceptible. `gathered` gives, for each free susceptible one, whose starting values it takes."""
    emptied, gathered = setting.hints["emptied"], setting.hints["gathered"]
    facts, free = setting.state_facts, vanishing(setting, setting.infected)

    def is_susceptible(x: Var) -> bool:
        """Whether more of it can bring more infections while infection is rare."""
        terms = (
            term
            for new in infections.values()
            for term in selections(new.xreplace({y: y.present for y in new.atoms(Var)}))
        )
        rises = (term.diff(y).xreplace(free).diff(x) for term in terms for y in free)
        return not all(facts.holds(rise, NOT_PLUS) for rise in rises) or _is_all(x)

    def _is_all(x: Var) -> bool:
        return all(facts.is_zero(at(new, {x: sp.S.Zero})) for new in infections.values())

    if any(map(is_susceptible, emptied)) or not all(is_susceptible(x) for x, _ in gathered):
        raise Refused("the disease-free state is not the one in which everyone is susceptible")
    sources = {x: states(at(setting.field[x], free)) for x in setting.rates}
    edges = {x: {y.present for y in feeding} for x, feeding in sources.items()}
    for x in emptied:
        if any(y in setting.rates and is_susceptible(y) for y in reachable(edges, x)):
            raise Refused(f"{x} fills without infection, so it cannot be taken as empty")
    members = [y for _, group in gathered for y in group]
    starts = {x: h.xreplace({TIME: sp.S.Zero}) for x, h in setting.equations.history.items()}
    if len(set(members)) < len(members) or any(x not in group for x, group in gathered):
        raise Refused("a compartment is counted in two populations")
    leaving = sp.Add(*(setting.rates[y] for y in members))
    gaining = [
        group
        for _, group in gathered
        if not facts.holds(sum(map(setting.rates.get, group)), NOT_PLUS)
    ]
    if len(gaining) > 1 or not facts.holds(leaving, NOT_PLUS):
        raise Refused("it was not shown that nobody enters the population that is taken as closed")
    for y, rate in setting.rates.items() if members else ():
        is_fed = not facts.holds(rate, NOT_PLUS)
        if (
            y not in members
            and starts.get(y, 0) != 0
            and is_fed
            and facts.holds(leaving + rate, NOT_PLUS)
        ):
            raise Refused(f"{y} belongs to the population too")
        if (
            y in members
            and y not in dict(map(tuple, gathered))
            and not is_fed
            and facts.holds(leaving - rate, NOT_PLUS)
        ):
            raise Refused(f"{y} does not belong to the population")
    demands = [*emptied, *(x - sum(starts[y] for y in group) for x, group in gathered)]
    for demand in demands:
        if freedom(fewer := narrowed(cases, demand)) >= freedom(cases):
            raise Refused(f"the equations leave no freedom to choose {demand} = 0")
        cases = fewer
    return cases
