"""SBML's mathematics as text in the grammar of a model file."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial, reduce
from types import ModuleType

from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.reading.expressions.tokens import check_length
from epiproof.analytic.reading.sbml.document import Element, Node

_FORMULAS = {
    **{name: name + "({0})" for name in ("exp", "sin", "cos", "tanh", "abs")},
    "ln": "log({0})",
    "tan": "sin({0})/cos({0})",
    "cot": "cos({0})/sin({0})",
    "sec": "1/cos({0})",
    "csc": "1/sin({0})",
    "sinh": "(exp({0}) - exp(-{0}))/2",
    "cosh": "(exp({0}) + exp(-{0}))/2",
    "sech": "2/(exp({0}) + exp(-{0}))",
    "csch": "2/(exp({0}) - exp(-{0}))",
    "coth": "1/tanh({0})",
    "arcsinh": "log({0} + sqrt({0}^2 + 1))",
    "arccosh": "log({0} + sqrt({0}^2 - 1))",
    "arctanh": "log((1 + {0})/(1 - {0}))/2",
    "divide": "{0}/{1}",
    "power": "{0}^{1}",
    "root": "{1}^(1/{0})",
    "log": "log({1})/log({0})",
}
_CONSTANTS = {"pi": "pi", "exponentiale": "exp(1)", "avogadro": "6.02214179e23"}
_RELATIONS = {"lt": "<", "leq": "<=", "gt": ">", "geq": ">=", "eq": "==", "neq": "!="}
_TRUTHS = {"true": "(0 < 1)", "false": "(1 < 0)"}
_LOGIC = {"and", "or", "not", "xor", "implies", *_RELATIONS, *_TRUTHS}


@dataclass(frozen=True)
class Instant:
    """When an expression is taken: `lag` before the present, or before time 0 if `at_start`."""

    lag: str = ""
    at_start: bool = False

    @property
    def time(self) -> str:
        return f"({'0' if self.at_start else 't'}{self.lag})" if self.lag or self.at_start else "t"


@dataclass(frozen=True)
class Formula:
    """Translates the mathematics of one element. `meaning` gives the text for an id, and `local`
    for the ids that hide those: a reaction's own parameters, or a function's arguments."""

    libsbml: ModuleType
    functions: Mapping[str, Element]
    meaning: Callable[[str, Instant, Place], str]
    notes: list[str]
    place: Place
    local: Mapping[str, Callable[[Instant], str]] = field(default_factory=dict)
    calling: tuple[str, ...] = ()

    def number(self, node: Node, moment: Instant) -> str:
        """Text that can stand as an operand."""
        if node is None:
            raise self._error("the element has no mathematics", "complete it")
        kind = self._kind(node)
        if kind in _LOGIC:
            return f"(1 if {self._truth(node, moment)} else 0)"
        return check_length(self._operand(kind, node, moment), self.place)

    def _kind(self, node: Node) -> str:
        """MathML's name for the operation."""
        lib, code = self.libsbml, node.getType()
        special = {
            lib.AST_NAME: "id",
            lib.AST_FUNCTION: "call",
            lib.AST_NAME_TIME: "time",
            lib.AST_NAME_AVOGADRO: "avogadro",
            lib.AST_FUNCTION_DELAY: "delay",
            lib.AST_FUNCTION_RATE_OF: "rateOf",
            lib.AST_POWER: "power",
        }
        if code in special:
            return special[code]
        return "number" if node.isNumber() else str(node.getName() or node.getOperatorName())

    def _operand(self, kind: str, node: Node, moment: Instant) -> str:
        if kind == "number":
            return self._literal(node)
        if kind == "id":
            name = node.getName()
            hidden = self.local.get(name)
            return hidden(moment) if hidden else self.meaning(name, moment, self.place)
        if kind == "time" or kind in _CONSTANTS:
            return _CONSTANTS.get(kind, moment.time)
        if kind == "call":
            return self._call(node, moment)
        if kind == "piecewise":
            return self._choice(_children(node), moment)
        if kind == "delay" and node.getNumChildren() == 2:
            lag = f"{moment.lag} - {self.number(node.getChild(1), moment)}"
            return self.number(node.getChild(0), replace(moment, lag=lag))
        return self._applied(kind, [self.number(n, moment) for n in self._operands(kind, node)])

    def _operands(self, kind: str, node: Node) -> list[Node]:
        """libsbml turns a long sum into nested pairs, which are undone here."""
        found, waiting = [], _children(node)[::-1]
        while waiting:
            child = waiting.pop()
            if kind in ("plus", "times") and self._kind(child) == kind:
                waiting += _children(child)[::-1]
            else:
                found.append(child)
        return found

    def _applied(self, kind: str, parts: list[str]) -> str:
        if kind == "plus":
            return f"({' + '.join(parts) or 0})"
        if kind == "times":
            return f"({'*'.join(parts) or 1})"
        if kind == "minus" and len(parts) in (1, 2):
            return f"({parts[0]} - {parts[1]})" if len(parts) == 2 else f"(-{parts[0]})"
        if kind in ("min", "max") and parts:
            return f"{kind}({', '.join(parts)})" if len(parts) > 1 else parts[0]
        if kind in ("root", "log") and len(parts) == 1:
            parts = ["2" if kind == "root" else "10", *parts]
        if kind in _FORMULAS and len(parts) == 1 + ("{1}" in _FORMULAS[kind]):
            return f"({_FORMULAS[kind].format(*parts)})"
        if kind in (*_FORMULAS, "minus", "min", "max", "delay"):
            raise self._error(f"`{kind}` has {len(parts)} arguments", "correct the MathML")
        raise self._error(
            f"SBML's `{kind}` cannot be represented",
            "write it with arithmetic, exp, ln, sin, cos, tanh, abs, min, max or piecewise",
        )

    def _truth(self, node: Node, moment: Instant) -> str:
        kind, children = self._kind(node), _children(node)
        if kind not in _LOGIC:
            text = self.number(node, moment)
            # A condition that came through a function or its argument.
            is_choice = text.startswith("(1 if (") and text.endswith(") else 0)")
            inner = text.removeprefix("(1 if ").removesuffix(" else 0)")
            return inner if is_choice and " else " not in inner else f"({text} != 0)"
        if kind in _TRUTHS:
            return _TRUTHS[kind]
        if kind in _RELATIONS:
            return f"({f' {_RELATIONS[kind]} '.join(self.number(n, moment) for n in children)})"
        parts = [self._truth(child, moment) for child in children]
        if not parts:
            return _TRUTHS["true" if kind == "and" else "false"]
        if kind == "xor":
            either = "(({0} or {1}) and not ({0} and {1}))"
            return reduce(lambda a, b: check_length(either.format(a, b), self.place), parts)
        if kind in ("not", "implies"):
            return f"(not {' or '.join(parts)})"
        return check_length(f"({f' {kind} '.join(parts)})", self.place)

    def _choice(self, children: list[Node], moment: Instant) -> str:
        pieces = [
            f"{self.number(value, moment)} if {self._truth(condition, moment)} else "
            for value, condition in zip(children[::2], children[1::2])
        ]
        if len(children) % 2:
            return f"({''.join(pieces)}{self.number(children[-1], moment)})"
        self.notes.append("a piecewise without `otherwise` was taken as 0 where no piece applies")
        return f"({''.join(pieces)}0)"

    def _call(self, node: Node, moment: Instant) -> str:
        name, function = node.getName(), self.functions.get(node.getName())
        if function is None:
            raise self._error(f"the function `{name}` is not defined", "add its definition")
        if name in self.calling:
            raise self._error(f"circular definition: `{name}` calls itself", "break the circle")
        names = [function.getArgument(n).getName() for n in range(function.getNumArguments())]
        if len(names) != node.getNumChildren():
            raise self._error(f"`{name}` takes {len(names)} arguments", "correct the call")
        local = {n: partial(self.number, child) for n, child in zip(names, _children(node))}
        inside = replace(self, local=local, calling=(*self.calling, name))
        return inside.number(function.getBody(), moment)

    def _literal(self, node: Node) -> str:
        if node.isInteger():
            return f"({node.getInteger()})"
        if node.isRational():
            return f"({node.getNumerator()}/{node.getDenominator()})"
        if not math.isfinite(node.getReal()):
            raise self._error(f"`{node.getReal()}` is not a finite number", "give a finite value")
        return f"({node.getMantissa()!r}*10^{node.getExponent()})".replace("*10^0", "")

    def _error(self, cause: str, remedy: str) -> InputError:
        return InputError(cause, remedy, self.place)


def _children(node: Node) -> list[Node]:
    return [node.getChild(position) for position in range(node.getNumChildren())]


def ids_used(node: Node, libsbml: ModuleType) -> set[str]:
    """The ids in an expression, and "" if it holds the time."""
    found, waiting = set(), [node] if node is not None else []
    while waiting:
        part = waiting.pop()
        waiting += _children(part)
        if part.getType() in (libsbml.AST_NAME, libsbml.AST_FUNCTION):
            found.add(part.getName())
        elif part.getType() == libsbml.AST_NAME_TIME:
            found.add("")
    return found
