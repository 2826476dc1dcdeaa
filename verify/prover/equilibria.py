"""Proofs of existence, uniqueness and, for small systems without delays, stability."""

from __future__ import annotations

from itertools import pairwise

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import coefficients, determinant, factor_list, tidy
from epiproof.analytic.algebra.signs import MINUS, NOT_MINUS, PLUS, ZERO
from epiproof.analytic.derivations.derivation import readable
from epiproof.analytic.derivations.linearisation import bordered, linearisation
from epiproof.analytic.derivations.monotonicity import direction, is_all_positive, slope
from epiproof.analytic.derivations.steady_states import Branch, Family, families
from epiproof.analytic.model.symbols import R0, Reduction, Z, marked
from epiproof.verify.prover.setting import Argument, Open, Setting
from epiproof.verify.verdict import Step

_MAX_HURWITZ_DEGREE = 4
_ZERO = sp.S.Zero


def existence(setting: Setting) -> Argument:
    kind, core = setting.claim.equilibrium or "", setting.structure.core
    if core.disease_free and kind == "disease_free":
        raise Open
    if setting.claim.form == "unique":
        found = setting.candidates(kind)
        if (
            len(found) != 1
            or found[0][1].chosen
            or (core.infected and not is_all_positive(core, setting.domain))
        ):
            raise Open
    else:
        wanted = [
            f
            for f in families(setting.structure)
            if kind == "equilibrium" or bool(f.present) == (kind == "endemic")
        ]
        found = [(family, branch) for family in wanted for branch in family.branches or ()]
    for family, branch in found:
        try:
            return _existence_on(setting, family, branch)
        except Open:
            continue
    raise Open


def _existence_on(setting: Setting, family: Family, branch: Branch) -> Argument:
    is_unique = setting.claim.form == "unique"
    mark = "0" if setting.claim.equilibrium == "disease_free" else "*"
    for var, value in branch.values:
        setting.require(sp.S.One if value == 0 else 1 + value**2, PLUS, branch.unknowns)  # finite
        if setting.model.infected:
            setting.require(value, PLUS if var in family.present else NOT_MINUS, branch.unknowns)
    values = tuple(
        (x.marked(mark), "=", marked(readable(e), mark)) for x, e in branch.values if e != x
    )
    only = (
        "Elimination leaves only one feasible form of solution:"
        if is_unique
        else "The steady equations are solved by"
    )
    steps = [Step(only, values)]
    if setting.model.infected:
        steps.append(
            Step(
                "Under the assumptions no value is negative"
                + ", and the infected ones are positive." * bool(family.present)
                + "." * (not family.present)
            )
        )
    if not branch.unknowns:
        return Argument(
            "The steady equations have one feasible solution."
            if is_unique
            else "It is given in closed form.",
            tuple(steps),
        )
    if len(branch.unknowns) != 1 or len(branch.residuals) != 1 or branch.unknowns[0].per_class:
        raise Open
    steps += _one_positive_root(setting, branch)
    return Argument("The self-consistency equation has exactly one positive root.", tuple(steps))


def _one_positive_root(setting: Setting, branch: Branch) -> list[Step]:
    unknown, residual = branch.unknowns[0], branch.residuals[0]
    shown = unknown.marked("*")
    f = sp.Function("f")
    steps = [
        Step(
            "It remains to solve f = 0, where", ((f(shown), "=", marked(readable(residual), "*")),)
        )
    ]
    if trend := direction(branch, setting.domain):
        start, end = _at(residual, unknown, False), _at(residual, unknown, True)
        setting.require(trend * start, MINUS)
        setting.require(trend * end, PLUS)
        above, below = (">", "<")[::trend]
        is_threshold = (
            setting.formula is not None and setting.signs(start - 1 + setting.formula) == ZERO
        )
        derivative = sp.Derivative(f(shown), shown)
        return [
            *steps,
            Step(
                "Term by term, f is strictly monotone:",
                ((derivative, "=", marked(slope(branch), "*")), (derivative, above, _ZERO)),
            ),
            Step(
                "It changes sign, so it has exactly one positive root:",
                (
                    (f(0), "=", 1 - R0 if is_threshold else start),
                    (f(0), below, _ZERO),
                    (f(sp.oo), "=", end),
                ),
            ),
        ]
    parts = coefficients(residual, unknown)
    pattern = [setting.signs(part) for part in parts or () if part != 0]
    if (
        any(found not in (PLUS, MINUS) for found in pattern)
        or sum(a != b for a, b in pairwise(pattern)) != 1
    ):
        raise Open
    return [
        *steps,
        Step("Its coefficients change sign once, so by Descartes' rule it has one positive root."),
    ]


def _at(residual: Expr, unknown: sp.Symbol, at_infinity: bool) -> Expr:
    """The limit at 0 or at infinity, of a function that is rational under each sum."""
    inverse = residual.xreplace({unknown: 1 / unknown}) if at_infinity else residual
    cancelled = inverse.replace(lambda e: isinstance(e, Reduction), lambda e: e.of(tidy(e.summand)))
    return tidy(cancelled).xreplace({unknown: _ZERO}) if cancelled.has(unknown) else cancelled


def stability(setting: Setting) -> Argument:
    """By the Routh–Hurwitz conditions on each factor of the characteristic polynomial."""
    structure, claim = setting.structure, setting.claim
    branch = setting.branch(claim.equilibrium or "")
    if structure.core.has_classes or structure.core.disease_free or branch.unknowns:
        raise Open
    linear = linearisation(structure)
    matrix = bordered(linear.reduced, len(linear.compartments)).xreplace(dict(branch.values))
    factors = [Z + total.rate for total in linear.totals if total.rate != 0]
    factors += [
        base for base, power in factor_list(determinant(matrix)) if base.has(Z) and power > 0
    ]
    if any(call.has(Z) for call in matrix.atoms(sp.Function)):
        raise Open
    for entry in matrix:
        setting.require(1 + entry.xreplace({Z: _ZERO}) ** 2, PLUS)  # finite
    polynomials = []
    for factor in dict.fromkeys(factors):
        parts = coefficients(factor, Z) or []
        polynomials.append([tidy(part / parts[-1]) for part in reversed(parts)])
    written = tuple(
        (sp.Add(*(c * Z**p for p, c in enumerate(reversed(a)))), "=", _ZERO) for a in polynomials
    )
    steps = [
        Step(
            "Apart from the zeros of conserved quantities, each characteristic root solves one of",
            written,
        )
    ]
    if claim.form == "unstable":
        negative = next((c for a in polynomials for c in a if setting.signs(c) == MINUS), None)
        if negative is None:
            raise Open
        steps.append(
            Step(
                "A coefficient is negative, so a root lies on the right:", ((negative, "<", _ZERO),)
            )
        )
        return Argument("The characteristic polynomial has a negative coefficient.", tuple(steps))
    conditions = [condition for a in polynomials for condition in _hurwitz(a)]
    for condition in conditions:
        setting.require(condition, PLUS)
    steps.append(
        Step("The Routh–Hurwitz conditions hold:", tuple((c, ">", _ZERO) for c in conditions))
    )
    return Argument("The Routh–Hurwitz conditions hold.", tuple(steps))


def _hurwitz(a: list[Expr]) -> list[Expr]:
    """Liénard and Chipart's form: all coefficients, and the last determinant but one."""
    degree = len(a) - 1
    if degree > _MAX_HURWITZ_DEGREE:
        raise Open
    if degree < 3:
        return a[1:]
    a = [*a, _ZERO]
    return [
        *a[1 : degree + 1],
        tidy(a[3] * (a[1] * a[2] - a[3]) - a[1] ** 2 * a[4] if degree == 4 else a[1] * a[2] - a[3]),
    ]
