"""Tries a claim's symbolic argument under the weakest assumptions first."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import sympy as sp

from epiproof.analytic.algebra.budget import within_calls
from epiproof.analytic.algebra.domain import facts_from
from epiproof.analytic.algebra.rational import TooLarge
from epiproof.analytic.algebra.signs import MINUS, PLUS
from epiproof.analytic.derivations.next_generation import next_generation
from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.symbols import R0, has_state
from epiproof.analytic.structure.assumptions import domains
from epiproof.verify.checker.certificate import Certificate
from epiproof.verify.checker.judgement import Judgement
from epiproof.verify.prover import boxes, equilibria, lyapunov, positivity, relations
from epiproof.verify.prover.catalog import Prover
from epiproof.verify.prover.setting import Argument, Open, Setting
from epiproof.verify.search.values import exact_truth as is_certain
from epiproof.verify.study import Study

_ARGUMENTS: dict[str, Callable[[Setting], Argument]] = {
    "==": relations.identity,
    "inequality": relations.inequality,
    **dict.fromkeys(("increasing", "decreasing", "independent"), relations.dependence),
    **dict.fromkeys(("exists", "unique"), equilibria.existence),
    **dict.fromkeys(("stable", "unstable"), equilibria.stability),
    "nonnegative": positivity.positivity,
    "lyapunov": lyapunov.given_function,
    "attracts": lyapunov.suggested_function,
}
# At one point these are left to a certificate.
_NUMERIC = ("stable", "unstable", "inequality", "~=")
_CALLS = 10_000_000


def argue(study: Study, claim: Claim) -> Argument | None:
    """`study` is at a general point of the claim's box."""
    if claim.present or (not claim.over and claim.form in _NUMERIC):
        return None
    try:
        structure = study.balance.structure
    except EpiproofError:
        return None
    ranging = {symbol for symbol, _, _ in claim.over}
    if ranging & sp.Tuple(*structure.special_values).free_symbols or len(
        study.balance.shared_totals
    ):
        return None
    blocks = next_generation(structure) if study.R0 is not None else None
    settings = [
        Setting(study.model, claim, structure, blocks.formula if blocks else None, domain)
        for domain in domains(study.model, claim.over)
    ]
    if not claim.over and claim.form == "==":
        settings = settings[:-1] or settings  # equal numbers are not an identity
    for setting in settings if claim.form in _ARGUMENTS else ():
        if argument := _attempt(partial(_argued, setting, study)):
            return argument
    if claim.over and claim.form in ("inequality", "~="):
        return _attempt(partial(boxes.over_box, settings[-1], condition_of(claim), study.instance))
    return None


def condition_of(claim: Claim) -> sp.Basic:
    if claim.form == "~=":
        value, number, half = claim.subject
        return sp.And(value >= number - half, value <= number + half)
    return claim.subject[0]


def _attempt(step: Callable[[], Argument]) -> Argument | None:
    with suppress(Open, TooLarge, ZeroDivisionError, RecursionError):
        return within_calls(step, _CALLS)
    return None


def _argued(setting: Setting, study: Study) -> Argument:
    claim, conditions = setting.claim, _conditions(setting, study)
    for total in setting.structure.levels:
        if total.rate != 0 and claim.form not in ("nonnegative",):
            setting.require(total.rate, PLUS | MINUS)
    closed = []
    for condition in conditions:
        with suppress(Open):
            closed += [part for part in [setting.closed(condition)] if not has_state(part)]
    facts = tuple(fact for condition in closed for fact in facts_from(condition))
    setting = replace(setting, domain=replace(setting.domain, facts=facts))
    argument = _ARGUMENTS[claim.form](setting)
    sides = [
        side for step in argument.steps for relation in step.relations for side in relation[::2]
    ]
    used = (*sides, *setting.structure.core.expressions, *claim.subject)
    special_values = dict(setting.structure.special_values)
    ranges = [c for c in setting.domain.conditions(*used) if c.lhs not in special_values]
    fixed = [sp.Eq(symbol, value, evaluate=False) for symbol, value in special_values.items()]
    return replace(argument, assumptions=(*conditions, *fixed, *ranges))


def _conditions(setting: Setting, study: Study) -> list[sp.Basic]:
    """`given`, and at one point also the side of the threshold that ball arithmetic finds."""
    claim = setting.claim
    conditions = [part for part in sp.And.make_args(claim.given) if part != sp.true]
    needs_side = claim.form in ("exists", "unique", "lyapunov", "attracts")
    if needs_side and not claim.over and not claim.given.has(R0) and setting.formula is not None:
        is_endemic_side = claim.equilibrium == "endemic"
        side = R0 > 1 if is_endemic_side else R0 <= 1
        conditions += [side] * bool(
            (is_endemic_side or claim.form in ("lyapunov", "attracts")) and is_certain(side, study)
        )
    return conditions


@dataclass(frozen=True)
class Proof:
    certificate: Certificate
    judgement: Judgement


def prove(study: Study, claim: Claim, provers: Sequence[Prover]) -> Proof | str:
    """Or the hypothesis that was not shown. `study` is at a general point of the claim's box."""
    return "no rule covers it"


def refute(
    study: Study, claim: Claim, values: Mapping[sp.Symbol, sp.Rational], provers: Sequence[Prover]
) -> Proof | str:
    """By a symbolic argument at the witness `values`, at which `study` already stands."""
    return "no rule covers it"
