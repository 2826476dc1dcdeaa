"""R0, and what it says of the linearisation at the disease-free state.

Theorem (van den Driessche and Watmough 2002, Math. Biosci. 180, 29). Split the infected block as
F − V, with F ≥ 0 and V a nonsingular M-matrix. Then R0, the spectral radius of F V⁻¹, exceeds 1
exactly if the block has a positive root, and is below 1 exactly if all its roots are on the left.
R0 is the largest such radius among the blocks of the triangular form.
"""

from __future__ import annotations

from functools import cached_property

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import R0, Mean, Mix, Sojourn, Var, varies_by_class
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.disease_free import disease_free_state
from epiproof.verify.checker.equilibria import vanishing
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.matrices import (
    Rows,
    blocks,
    growth,
    is_cooperative,
    restricted,
    solved,
    summed_over_classes,
    undelayed,
)
from epiproof.verify.checker.setting import Setting, constant
from epiproof.verify.checker.signs import ANY, MINUS, NOT_MINUS, PLUS, Signs
from epiproof.verify.checker.smoothness import decided, slopes
from epiproof.verify.checker.transmission import check_split

_ZERO = sp.S.Zero


class ReproductionNumber:
    """`rows` is the linearisation of the infected compartments and of the couplings they make."""

    def __init__(self, setting: Setting) -> None:
        self.setting, equations = setting, setting.equations
        hinted = dict(map(tuple, setting.hints["infections"] or ()))
        if not hinted or not set(hinted) <= set(setting.infected):
            raise Refused("the model has no such infected compartments")
        new = {x: equations.coupled(equations.plain(hinted.get(x, 0))) for x in setting.infected}
        self.infections = {x: decided(term, setting.state_facts) for x, term in new.items()}
        self.state = disease_free_state(setting, self.infections)
        self.facts = self.state.facts
        infection = vanishing(setting, setting.infected)
        self.rows = restricted({x: self._slopes(setting.field[x]) for x in infection}, infection)
        self._hinted = new

    def _slopes(self, expr: Expr) -> dict[Expr, Expr]:
        return slopes(expr, self.state.values, self.facts)

    @cached_property
    def splits(self) -> list[tuple[Rows, Rows]]:
        """F and −V, without delays, for each block that has new infections. A stage of fixed length
        is given by its integral, so that R0 counts the whole stay in it."""
        gains, moves = {}, {}
        for x, row in self.rows.items():
            stage = None if self.setting.model.new_infections else self.setting.stages.get(x)
            if stage is not None:
                row = self._slopes(Sojourn(stage.rate, stage.length) * stage.inflow - x)
            gains[x], whole = undelayed(self._slopes(self.infections.get(x, _ZERO))), undelayed(row)
            entries = {
                y: self.facts.simplified(whole.get(y, 0) - gains[x].get(y, 0)) for y in self.rows
            }
            moves[x] = {y: entry for y, entry in entries.items() if entry != 0}
        found = []
        for block in blocks(
            {x: {y: 1 for y in self.rows if y in gains[x] or y in moves[x]} for x in self.rows}
        ):
            own_gains, own_moves = restricted(gains, block), restricted(moves, block)
            if not any(own_gains.values()) and not any(own_moves.values()):
                continue
            if growth(own_moves, self.setting.couplings, self.facts) != MINUS:
                raise Refused("it was not shown that the infected die out without new infections")
            if any(own_gains.values()):
                self._require_positive(own_gains, own_moves)
                found.append((own_gains, own_moves))
        return found

    def _require_positive(self, gains: Rows, moves: Rows) -> None:
        """Among classes of equal weight, a class's own part of a mean may offset a local loss."""
        classes, sums = self.setting.model.classes, self.setting.couplings
        weight = classes and classes.weight
        is_even = isinstance(weight, Expr) and not varies_by_class(
            self.setting.equations.plain(weight)
        )
        for row in gains.values():
            for y, entry in row.items():
                if is_even and self.facts.class_count is not None and y not in sums:
                    means = [u for u in row if isinstance(sums.get(u), Mean)]
                    entry += (
                        sum(row[u] * moves[u].get(y, 0) for u in means) / self.facts.class_count
                    )
                self.facts.require(entry, NOT_MINUS, "no new infections are negative")

    @cached_property
    def formula(self) -> Expr:
        check_split(self.setting.equations, self._hinted, self.setting.state_facts)
        return self.threshold

    @cached_property
    def threshold(self) -> Expr:
        """It is on the same side of 1 as R0, whichever terms are taken for new infections."""
        radii = dict.fromkeys(self._radius(gains, moves) for gains, moves in self.splits)
        return sp.Max(*radii) if radii else _ZERO

    def _radius(self, gains: Rows, moves: Rows) -> Expr:
        sums, facts = self.setting.couplings, self.facts
        couplings = [u for u in gains if u in sums]
        compartments = [x for x in gains if x not in sums]
        entries = [e for rows in (gains, moves) for row in rows.values() for e in row.values()]
        is_alike = not any(map(varies_by_class, entries))
        if is_alike and not any(isinstance(sums[u], Mix) for u in couplings):
            # All classes are alike, so the positive eigenvector is the same in each.
            rows = {x: moves[x] for x in compartments}
            for u in couplings:
                rows[u] = {y: sums[u].of(e) for y, e in moves[u].items()} | {u: -sp.S.One}
            entered = {x: constant(x, "new") for x in compartments if gains[x]}
            stays = solved(
                rows | {x: rows[x] | {entered[x]: sp.S.One} for x in entered}, list(rows), facts
            )
            matrix = {
                x: {
                    z: sum(e * stays[y].get(entered[z], 0) for y, e in gains[x].items())
                    for z in entered
                }
                for x in entered
            }
            return spectral_radius(matrix, facts)
        is_local = any(y not in sums for x in compartments for y in gains[x])
        if is_local or any(y in sums for row in moves.values() for y in row):
            raise Refused("R0 has no closed form where classes differ and mix in several ways")
        rows = {x: moves[x] | gains[x] for x in gains}
        returned = solved(rows, compartments, facts)
        return spectral_radius(
            summed_over_classes({u: returned[u] for u in couplings}, sums, facts), facts
        )

    @cached_property
    def side(self) -> Signs:
        """The signs of R0 − 1 that `given` allows in so many words."""
        found = ANY
        for part in self.setting.given:
            if isinstance(part, sp.Rel) and R0 in part.args and part.free_symbols == {R0}:
                number = part.rhs if part.lhs == R0 else part.lhs
                if number.is_Rational:
                    probes = (_ZERO, sp.S.One, number, (number + 1) / 2, abs(number) + 2)
                    found &= {int(sp.sign(r - 1)) for r in probes if part.xreplace({R0: r})}
        return found

    @cached_property
    def is_threshold(self) -> bool:
        """Whether the blocks that R0 is made of are cooperative blocks of the linearisation."""
        linear = [set(block) for block in blocks(self.rows)]
        return all(
            set(gains) in linear
            and is_cooperative(restricted(self.rows, gains), self.setting.couplings, self.facts)
            and not any(x in self.setting.stages for x in gains)
            for gains, _ in self.splits
        )

    def growths(self, facts: Facts) -> list[tuple[Rows, Signs]]:
        """Each block of the linearisation, with the signs that its rightmost root can have."""
        counted = [set(gains) for gains, _ in self.splits] if self.is_threshold else []
        found = []
        for block in blocks(self.rows):
            signs = ANY
            if set(block) in counted:
                at_most = frozenset(sign for sign in ANY if sign <= max(self.side, default=1))
                signs = self.side if len(counted) == 1 else at_most
            if len(signs) > 1:
                signs &= growth(block, self.setting.couplings, facts)
            found.append((block, signs))
        rising = [block for block, signs in found if set(block) in counted and 1 in signs]
        if self.side == PLUS and len(rising) == 1:
            return [(block, PLUS if block is rising[0] else signs) for block, signs in found]
        return found


def spectral_radius(matrix: dict[Var, dict[Var, Expr]], facts: Facts) -> Expr:
    """Of a non-negative matrix whose blocks have rank 1, are one cycle, or have two rows."""
    entries = {x: {y: facts.simplified(e) for y, e in row.items()} for x, row in matrix.items()}
    radii = []
    for block in blocks(
        {x: {y: e for y, e in row.items() if e != 0} for x, row in entries.items()}
    ):
        dense = [[row.get(y, _ZERO) for y in block] for row in block.values()]
        size = range(len(dense))
        minors = (dense[i][j] * dense[0][0] - dense[i][0] * dense[0][j] for i in size for j in size)
        if len(dense) == 1 or (dense[0][0] != 0 and all(map(facts.is_zero, minors))):
            radii.append(facts.simplified(sum(dense[i][i] for i in size)))
        elif all(len(row) == 1 for row in block.values()):
            cycle = sp.Mul(*(e for row in block.values() for e in row.values()))
            radii.append(facts.simplified(cycle) ** sp.Rational(1, len(dense)))
        elif len(dense) == 2:
            (a, b), (c, d) = dense
            radii.append((a + d + sp.sqrt(facts.simplified((a - d) ** 2 + 4 * b * c))) / 2)
        else:
            raise Refused("R0 has no closed form")
    return sp.Max(*(radius for radius in radii if radius != 0)) if any(radii) else _ZERO
