"""Every root of a few equations in a box, by halving it.

A part of the box holds no root if an equation's enclosure there is without 0, or if its image under
Krawczyk's operator misses it. It holds at most one if the image of a slightly larger box lies
inside that box (Neumaier 1990, ch. 5). Every other part is halved, up to a fixed number of parts.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import sympy as sp
from flint import arb, arb_mat
from sympy import Expr

from epiproof.verify.checker.balls.evaluate import Enclosures, Inputs
from epiproof.verify.checker.balls.numbers import ONE, ZERO, Number, is_defined, row_of, sign
from epiproof.verify.checker.certificate import Refused

_WORK = 6_000_000  # boxes times operations times classes
_MAX_REFINEMENTS = 60
Box = list[arb]


class SummedEquation(NamedTuple):
    """plain = weights · summand"""

    plain: Expr
    summand: Expr = sp.S.Zero
    weights: np.ndarray = row_of(ONE)


class BoxExclusion:
    """Equations beyond the number of unknowns only exclude, so the roots may be too many."""

    def __init__(
        self,
        values: Enclosures,
        equations: Sequence[SummedEquation],
        unknowns: Sequence[sp.Symbol],
        constants: Inputs,
    ) -> None:
        self.values, self.equations = values, equations
        self.unknowns, self.constants = unknowns, constants
        self.slopes = [
            SummedEquation(e.plain.diff(x), e.summand.diff(x), e.weights)
            for e in equations[: len(unknowns)]
            for x in unknowns
        ]

    def roots(self, whole: Box) -> list[list[Number]]:
        if len(self.equations) < len(self.unknowns):
            raise Refused("the equilibria may not be isolated")
        if not all(map(is_defined, whole)):
            raise Refused("no bound on the equilibria was found")
        found: list[tuple[list[Number], Box]] = []
        pending = [whole]
        parts = {node for e in self.slopes for node in sp.preorder_traversal(sp.Tuple(*e[:2]))}
        rows = max(len(e.weights) for e in self.equations)
        for _ in range(_WORK // ((len(parts) + 30) * (rows + 20))):
            if not pending:
                return [root for root, _ in found]
            box = pending.pop()
            if any(map(sign, self._at(self.equations, box))):
                continue
            wider = [arb(x.mid(), 1.1 * x.rad() + 1e-40) for x in box]
            image, may_vanish = self._image(wider)
            if not may_vanish or (image and not all(a.overlaps(b) for a, b in zip(image, box))):
                continue
            if image and all(a.contains_interior(b) for a, b in zip(wider, image)):
                root = self._refined(image, wider)
                if not any(_holds(alone, root) for _, alone in found):
                    found.append((root, wider))
            else:
                box = [a.intersection(b) for a, b in zip(box, image or box)]
                pending += _halves(box, whole)
        raise Refused("exclusion with balls needs too many boxes")

    def _at(self, equations: Sequence[SummedEquation], point: Sequence[Number]) -> list[Number]:
        inputs = {**self.constants, **{x: row_of(v) for x, v in zip(self.unknowns, point)}}
        rows = self.values.rows([part for e in equations for part in e[:2]], inputs)
        return [
            plain[0] - (e.weights * summand).sum()
            for e, plain, summand in zip(equations, rows[::2], rows[1::2])
        ]

    def _image(self, box: Box) -> tuple[Box | None, bool]:
        """Krawczyk's image, and whether the mean value theorem lets every equation vanish."""
        size, centre = len(box), [x.mid() for x in box]
        square = self.equations[:size]
        if not all(map(is_defined, self._at(square, box))):
            return None, True
        slopes = arb_mat(size, size, list(map(arb, self._at(self.slopes, box))))
        residual = arb_mat(size, 1, list(map(arb, self._at(square, centre))))
        offset = arb_mat(size, 1, [x - c for x, c in zip(box, centre)])
        may_vanish = not any(map(sign, (residual + slopes * offset).entries()))
        try:
            inverse = slopes.mid().inv().mid()
        except ZeroDivisionError:
            return None, may_vanish
        move = (inverse**0 - inverse * slopes) * offset - inverse * residual
        image = [c + x for c, x in zip(centre, move.entries())]
        return (image if all(map(is_defined, image)) else None), may_vanish

    def _refined(self, box: Box, alone: Box) -> list[Number]:
        for _ in range(_MAX_REFINEMENTS):
            image = self._image(box)[0]
            if not image or not sum(x.rad() for x in image) < sum(x.rad() for x in box) * 0.99:
                break
            box = [a.intersection(b) for a, b in zip(box, image)]
        zeros = [ZERO] * len(box)
        is_origin = _holds(alone, zeros) and all(
            x == 0 for x in self._at(self.equations[: len(box)], zeros)
        )
        return zeros if is_origin else box


def _holds(box: Box, point: Sequence[Number]) -> bool:
    return all(side.contains(arb(x)) for side, x in zip(box, point))


def _halves(box: Box, whole: Box) -> list[Box]:
    shares = [float(x.rad()) / (float(side.rad()) + 1e-300) for x, side in zip(box, whole)]
    axis = shares.index(max(shares))
    side = box[axis]
    halves = (side.lower().union(side.mid()), side.mid().union(side.upper()))
    return [[*box[:axis], half, *box[axis + 1 :]] for half in halves]
