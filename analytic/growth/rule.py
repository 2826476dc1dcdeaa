"""A growth rule: one node arrives in each unit of time, and joins m(t) edges to earlier nodes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.errors import Place
from epiproof.analytic.model.symbols import TIME, Var

DEGREE = sp.Symbol("k")
INDEX = Var("k", "index", per_class=True)  # the degree, in a formula that may hold mean()


@dataclass(frozen=True)
class GrowthRule:
    """An edge ends at a node in proportion to its `kernel`. The founders are the `start_nodes`
    nodes of time 0, which share `start_edges` edges equally."""

    title: str
    edges: Expr
    kernel: Expr
    start_nodes: Expr
    start_edges: Expr
    parameters: tuple[tuple[sp.Symbol, Expr], ...]
    places: tuple[tuple[str, Place], ...] = field(default=(), compare=False, repr=False)

    @property
    def nodes(self) -> Expr:
        return self.start_nodes + TIME

    def place(self, key: str) -> Place | None:
        return dict(self.places).get(key)

    def valued(self, expr: Expr) -> Expr:
        return expr.xreplace(dict(self.parameters))

    def number(self, expr: Expr, time: float = 0.0, degree: float = 0.0) -> float:
        """The value at the rule's parameters; nan where it is not a real number."""
        point = {TIME: sp.Float(time, 30) or 0, DEGREE: sp.Float(degree, 30) or 0}
        value = self.valued(expr).xreplace({s: sp.S(x) for s, x in point.items()}).evalf(30)
        return float(value) if value.is_extended_real else float("nan")

    def versions(self) -> Iterator[tuple[dict[sp.Symbol, Expr], GrowthRule]]:
        """The rule as written; then with its parameters of 0, of 0 or 1, and all, as numbers."""
        seen = set()
        for special in ((), (0,), (0, 1), None):
            fixed = {s: x for s, x in self.parameters if special is None or x in special}
            parts = sp.Tuple(self.edges, self.kernel, self.start_nodes, self.start_edges)
            if (parts := parts.xreplace(fixed)) not in seen:
                seen.add(parts)
                edges, kernel, nodes, links = parts
                start = {"start_nodes": nodes, "start_edges": links}
                yield fixed, replace(self, edges=edges, kernel=kernel, **start)
