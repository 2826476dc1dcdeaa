"""A Lyapunov function for the disease-free state, where comparison fails.

It has a Volterra term for each occupied compartment and a linear one for each infected. In its
derivative, no product that holds infection may have a positive coefficient.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator

import sympy as sp

from epiproof.analytic.model.symbols import has_state
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.smoothness import switches
from epiproof.verify.prover.attempt import Attempt, SampleValues
from epiproof.verify.prover.region import terms_of
from epiproof.verify.prover.volterra import by_infection
from epiproof.verify.prover.weights import Form, solve_weights


def free_functions(attempt: Attempt, known: LimitSet) -> Iterator[Hints]:
    setting, facts = known.setting, known.facts
    moving = [x for x in setting.rates if x not in known.settled and x not in known.tied]
    infected = [x for x in moving if x in setting.infected]
    occupied = [x for x in moving if known.target[x] != 0]
    if (
        setting.model.classes
        or setting.lags
        or not infected
        or switches(sp.Tuple(*setting.field.values()))
    ):
        return
    parts = [*infected, *(x - known.target[x] * sp.log(x) for x in occupied)]
    forms: dict[sp.Expr, Form] = defaultdict(dict)
    for place, part in enumerate(parts):
        for product, coefficient in terms_of(known.change(part), facts).items():
            if product.has(*infected):
                forms[product][place] = coefficient
    conditions = [*forms.values(), *({place: -sp.S.One} for place in range(len(parts)))]
    try:
        weights = solve_weights(len(parts), [], conditions, 0, SampleValues(attempt, {}), facts)
    except Refused:
        return
    if weights is not None and not any(map(has_state, weights)):
        function = sp.Add(*(weight * part for weight, part in zip(weights, parts)))
        signed = by_infection(-known.change(function), infected, facts)
        yield {"move": "positive"}
        empty: Hints = {key: [] for key in ("potentials", "memories", "volterra", "steady")}
        yield {"move": "lyapunov", "formula": function, "signed": signed, **empty}
