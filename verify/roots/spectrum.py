"""The stability of an equilibrium from a count of its roots, and the rightmost of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from epiproof.verify.roots.contours import Blocked, Contours, Exhausted, Rectangle
from epiproof.verify.roots.function import CharacteristicFunction
from epiproof.verify.roots.polish import simple_root
from epiproof.verify.roots.search import RESOLUTION, Root, RootSearch

Stability = Literal["stable", "unstable", "marginal", "inconclusive"]
_BANDS = (1e-12, 1.3e-10, 1.7e-8, 1.9e-6)  # half widths round the axis, relative to the scale


@dataclass(frozen=True)
class Spectrum:
    """No root lies to the right of the last of `roots` without being listed. `moving` is the same
    list without the roots of totals, which no equilibrium can shift."""

    stability: Stability
    unstable: int | None
    roots: tuple[Root, ...] = ()
    moving: tuple[Root, ...] = ()
    reason: str = ""


def spectrum(
    function: CharacteristicFunction,
    wanted: int = 5,
    near: Sequence[Root] = (),
    with_totals: bool = True,
) -> Spectrum:
    """The `wanted` rightmost roots; the totals' roots count towards that number if `with_totals`.
    Roots `near`, from a neighbouring point, save time and never replace the count."""
    if function.kink:
        return Spectrum("inconclusive", None, reason=f"there is no linearisation: {function.kink}")
    if not function.is_finite or not np.isfinite(function.right):
        return Spectrum("inconclusive", None, reason="the linearisation is not finite there")
    totals = [Root(complex(value), count) for value, count in function.total_roots.items()]
    listed_totals = totals if with_totals else []
    contours = Contours(function)
    try:
        found = _confirmed(contours, near, listed_totals, wanted) if near else None
        unstable = on_axis = 0
        if found is None or _reaches_axis(*found, function.scale):
            first, unstable, on_axis = _count_right(contours)
            if found is None:
                contours.ration()
                found = _located(
                    RootSearch(contours, first, unstable + on_axis), listed_totals, wanted
                )
    except (Blocked, Exhausted) as failure:
        reason = (
            "rounding hides which side of the imaginary axis some roots lie on"
            if isinstance(failure, Blocked)
            else "there are too many roots near the imaginary axis to count"
        )
        return Spectrum("inconclusive", None, reason=reason)
    snapped = [_on_axis(root, function.scale) for root in found[0]] if on_axis else found[0]
    moving = _without_shared_zeros(snapped, function)
    roots = _merged(
        [*moving, *(total for total in totals if total.value.real >= found[1])], function.scale
    )
    unstable += sum(total.multiplicity for total in totals if total.value.real > 0)
    is_marginal = on_axis > function.shared_zeros
    stability: Stability = "unstable" if unstable else "marginal" if is_marginal else "stable"
    is_short = len(roots) < wanted and found[1] > -np.inf and with_totals
    reason = ""
    if is_short:
        reason = "further roots lie too close together, or too far left, to be listed"
    return Spectrum(stability, unstable, tuple(roots[:wanted]), tuple(moving), reason)


def _reaches_axis(roots: list[Root], whole_from: float, scale: float) -> bool:
    return max([whole_from, *(root.value.real for root in roots)]) > -_BANDS[-1] * scale


def _count_right(contours: Contours) -> tuple[Rectangle, int, int]:
    """A box with all roots on or right of the axis, and the numbers right of it and on it."""
    function = contours.function
    top = function.height(-_BANDS[-1] * function.scale)
    if not np.isfinite(top):
        raise Exhausted
    with suppress(Blocked):
        box = Rectangle(0.0, function.right, 0, top)
        return box, contours.count(box, least_step=_BANDS[0] * function.scale), 0
    for band in _BANDS:
        wide, narrow = (
            Rectangle(side * band * function.scale, function.right, 0, top) for side in (-1, 1)
        )
        with suppress(Blocked):
            unstable = contours.count(narrow)
            if (on_axis := contours.count(wide) - unstable) >= 0:
                return wide, unstable, on_axis
    raise Blocked


def _last_wanted(roots: Iterable[Root], wanted: int, scale: float) -> float:
    """The real part past which no root is needed."""
    ordered = _merged(roots, scale)
    return ordered[wanted - 1].value.real if len(ordered) >= wanted else -np.inf


def _located(search: RootSearch, totals: list[Root], wanted: int) -> tuple[list[Root], float]:
    """The roots, and the real part down to which the list is whole."""
    function, limit = search.function, np.inf
    totals = sorted(totals, key=lambda root: -root.value.real)[:wanted]
    with suppress(Blocked, Exhausted):
        while wanted:
            known = [*_without_shared_zeros(search.roots, function), *totals]
            limit = _last_wanted(known, wanted, function.scale)
            if search.frontier < limit - 1e-8 * function.scale or search.frontier == -np.inf:
                break
            search.advance(limit)
    return [root for root in search.roots if root.value.real >= search.frontier], search.frontier


def _confirmed(
    contours: Contours, near: Sequence[Root], totals: list[Root], wanted: int
) -> tuple[list[Root], float] | None:
    """The neighbour's roots, polished here, if a count shows that no other has joined them."""
    function = contours.function
    reaches = ((root, 0.05 * (abs(root.value) + 0.01 * function.scale)) for root in near)
    polished = (simple_root(function, root.value, 4 * reach) for root, reach in reaches)
    roots: list[Root] = []
    for z in polished:
        if z is not None and all(abs(z - r.value) > 1e-5 * function.scale for r in roots):
            roots.append(
                Root(complex(z.real, abs(z.imag) if abs(z.imag) > 1e-9 * abs(z) else 0), 1)
            )
    limit = _last_wanted([*roots, *totals], wanted, function.scale)
    if limit == -np.inf or function.shared_zeros:
        return None
    left = limit - 0.0213 * abs(limit) - 1e-5 * function.scale
    top = function.height(left)
    inside = [root for root in roots if root.value.real > left]
    with suppress(Blocked, Exhausted):
        if np.isfinite(top) and left < function.right:
            box = Rectangle(left, function.right, 0, top)
            if contours.count(box, allowance=2000) == sum(root.count for root in inside):
                return inside, left
    return None


def _merged(roots: Iterable[Root], scale: float) -> list[Root]:
    """Rightmost first, with roots that coincide joined. The later of two gives the value."""
    merged: list[Root] = []
    for root in sorted(roots, key=lambda root: (-root.value.real, root.value.imag)):
        tolerance = RESOLUTION * (abs(root.value) + 1e-2 * scale)
        if merged and abs(merged[-1].value - root.value) <= tolerance:
            root = Root(root.value, root.multiplicity + merged.pop().multiplicity)
        merged.append(root)
    return merged


def _on_axis(root: Root, scale: float) -> Root:
    is_zero = abs(root.value.real) < _BANDS[0] * scale
    return Root(complex(0, root.value.imag), root.multiplicity) if is_zero else root


def _without_shared_zeros(roots: list[Root], function: CharacteristicFunction) -> list[Root]:
    kept, owed = [], function.shared_zeros
    for root in sorted(roots, key=lambda root: abs(root.value)):
        removed = min(owed, root.multiplicity) if abs(root.value) < 1e-6 * function.scale else 0
        owed -= removed
        if root.multiplicity > removed:
            kept.append(Root(root.value, root.multiplicity - removed))
    return sorted(kept, key=lambda root: (-root.value.real, root.value.imag))
