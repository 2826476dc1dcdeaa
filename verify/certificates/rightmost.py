"""Proves whether the rightmost roots are a complex pair."""

from __future__ import annotations

from flint import arb

from epiproof.numeric.backends import BALL
from epiproof.numeric.balance import Balance
from epiproof.numeric.equilibria import SteadyState
from epiproof.verify.certificates.certificate import MAX_CERTIFIED_CLASSES, closed_count
from epiproof.verify.certificates.enclosure import enclose
from epiproof.verify.certificates.expansion import TooLong
from epiproof.verify.roots.contours import Rectangle
from epiproof.verify.roots.function import CharacteristicFunction, characteristic_function
from epiproof.verify.roots.search import Root


def leads_with_pair(
    balance: Balance, point: SteadyState, function: CharacteristicFunction, roots: tuple[Root, ...]
) -> bool | None:
    """None without a proof. `roots` are the two rightmost, and only guide it."""
    instance = balance.instance
    if instance.is_discretised or instance.class_count > MAX_CERTIFIED_CLASSES or not roots:
        return None
    first = roots[0].value
    gap = first.real - roots[1].value.real if len(roots) > 1 else function.scale
    state = enclose(balance, point)
    if state is None or gap <= 0 or function.shared_zeros:
        return None
    left = first.real - min(gap / 2, 0.1 * function.scale)
    exact = characteristic_function(balance, state, backend=BALL)
    totals = [-arb(rate) for rate in exact.total_rates.ravel() if not arb(rate).is_zero()]
    try:
        count = closed_count(exact, Rectangle(left, function.right, 0, function.height(left)))
        if not first.imag:  # one root alone is real, and so is a total's
            is_real = count.total == 1 or (count.total == 0 and any(z > left for z in totals))
            return False if is_real else None
        upper = count.within(Rectangle(left, function.right, first.imag / 2, function.height(left)))
    except TooLong:
        return None
    return True if count.total == 2 * upper > 0 and all(z < left for z in totals) else None
