"""A specimen's rates as dense numpy functions. Python reads the text, not epiproof."""

import ast
from functools import cache

import numpy as np

_STEP = 1e-30


class _ForArrays(ast.NodeTransformer):
    """`X(t - tau)` becomes a name, and `if` a function."""

    def visit_Call(self, node):
        if ast.unparse(node.args[0]) == "t - tau":
            return ast.Name(f"past_{node.func.id}", ast.Load())
        return self.generic_visit(node)

    def visit_IfExp(self, node):
        self.generic_visit(node)
        small, large = node.test.left, node.test.comparators[0]
        if isinstance(node.test.ops[0], ast.Gt):
            small, large = large, small
        arguments = [small, large, node.body, node.orelse]
        return ast.Call(ast.Name("if_less", ast.Load()), arguments, [])


@cache
def _compiled(text):
    tree = _ForArrays().visit(ast.parse(text, mode="eval"))
    return compile(ast.fix_missing_locations(tree), "<specimen>", "eval")


class Field:
    """A state is a vector of each compartment's classes in turn. Leading axes are batches."""

    def __init__(self, specimen, values):
        self.specimen, self.names = specimen, specimen.compartments
        degrees = np.array(specimen.classes.get("values", [1]), float)
        weights = np.array(specimen.classes.get("weight", np.ones(len(degrees))), float)
        self.class_count, self.size = len(degrees), len(degrees) * len(self.names)
        self.delay = values.get("tau", 0)
        self._gaps = None
        self._scope = {name: np.array(value, float) for name, value in values.items()} | {
            "k": degrees,
            "exp": np.exp,
            "mean": lambda x: (x * weights).sum(-1, keepdims=True) / weights.sum(),
            "mix": lambda matrix, x: x @ matrix.T,
            "min": lambda a, b: self._if_less(a, b, a, b),
            "max": lambda a, b: self._if_less(a, b, b, a),
            "if_less": self._if_less,
        }

    def _if_less(self, small, large, then, otherwise):
        small, large = np.real(small), np.real(large)
        if self._gaps is not None:
            self._gaps.append(np.min(abs(small - large) / (abs(small) + abs(large) + 1e-300)))
        return np.where(small < large, then, otherwise)

    def is_near_switch(self, state):
        self._gaps = [1]
        self.rate(state)
        gap, self._gaps = min(self._gaps), None
        return gap < 1e-6

    def state(self, expressions):
        rows = [eval(_compiled(expressions.get(name, "0")), self._scope) for name in self.names]
        return np.concatenate([np.broadcast_to(row, self.class_count) for row in rows]) * 1.0

    def mask(self, names):
        return np.repeat([name in names for name in self.names], self.class_count)

    def rate(self, state, past=None, only_infections=False):
        """Without `past`, on a constant history."""
        past = state if past is None else past
        scope, rows = dict(self._scope), {}
        for position, name in enumerate(self.names):
            rows[name] = np.s_[..., position * self.class_count : (position + 1) * self.class_count]
            scope[name], scope[f"past_{name}"] = state[rows[name]], past[rows[name]]
        rates = np.zeros(state.shape, np.result_type(state, past))
        with np.errstate(all="ignore"):
            for name, text in self.specimen.definitions.items():
                scope[name] = eval(_compiled(text), scope)
            for flow in self.specimen.flows:
                if flow.is_infection or not only_infections:
                    amount = eval(_compiled(flow.rate), scope)
                    if flow.source:
                        rates[rows[flow.source]] -= amount
                    if flow.target:
                        rates[rows[flow.target]] += amount
        return rates

    def jacobian(self, state, only_infections=False):
        """Of the rate on a constant history, by a complex step."""
        moved = state[..., None, :] + 1j * _STEP * np.eye(self.size)
        return self.rate(moved, None, only_infections).imag.swapaxes(-1, -2) / _STEP

    def delayed_jacobian(self, state):
        present = np.tile(state, (self.size, 1))
        return self.rate(present, present + 1j * _STEP * np.eye(self.size)).imag.T / _STEP
