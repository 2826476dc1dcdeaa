"""The grammar's additions for claims, from which each kind of claim builds its own syntax."""

from __future__ import annotations

from dataclasses import replace
from typing import cast, get_args

import sympy as sp

from epiproof.analytic.model.claims import Claim, EquilibriumKind, EveryClass
from epiproof.analytic.model.errors import InputError, Place, suggestion
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import (
    R0,
    TIME,
    DiseaseFree,
    Endemic,
    Var,
    has_state,
    varies_by_class,
)
from epiproof.analytic.reading.expressions.grammar import BRACKETS, COMPARISONS, KEYWORDS, Parser
from epiproof.analytic.reading.expressions.scope import Names, named_symbols
from epiproof.analytic.reading.settings import compartment, scalar_parameter

RELATIONS = (*COMPARISONS, "~=")


class ClaimParser(Parser):
    """`R0` is the derived number, even where the model has a name of its own like it."""

    def __init__(self, text: str, place: Place, model: Model) -> None:
        known = named_symbols(model)
        if model.infected:
            known = {"R_0": R0, **known, "R0": R0}
        functions = {"endemic": Endemic, "disease_free": DiseaseFree}
        super().__init__(text, Names(known, model.classes is not None, functions=functions), place)
        self.model = model

    def calls(self, name: str, position: int) -> bool:
        """Whether the name is called at that token, and is not one of the model's own."""
        texts = [token.text for token in self.tokens[position : position + 2]]
        return texts == [name, "("] and not self._is_known(name)

    def outer_operators(self) -> list[str]:
        """The relations and the words of logic that stand outside all brackets."""
        depth, found = 0, []
        for token in self.tokens:
            depth += (token.text in BRACKETS) - (token.text in BRACKETS.values())
            if depth == 0 and token.text in (*RELATIONS, *KEYWORDS):
                found.append(token.text)
        return found[:1] if found[:2] == ["==", "if"] else found

    def open(self, name: str) -> None:
        self.expect(name, f"write `{name}(...)`")
        self.expect("(", f"write `{name}(...)`")

    def close(self) -> None:
        self.expect(")", "close the bracket")

    def about_equilibrium(self, claim: Claim) -> Claim:
        """The whole of a statement such as `stable(endemic)`."""
        self.open(claim.form)
        claim = self.equilibrium(claim)
        self.close()
        return claim

    def equilibrium(self, claim: Claim) -> Claim:
        """The claim, about the equilibrium that is named next."""
        token, kinds = self.next, (*get_args(EquilibriumKind), "endemic_with")
        if not self.accept(*kinds):
            remedy = suggestion(token.text, kinds)
            raise InputError(f"unknown equilibrium `{token.text}`", remedy, token.place)
        if (token.text == "equilibrium") == bool(self.model.infected):
            raise InputError(
                f"this model has no equilibrium of the kind `{token.text}`",
                "use `disease_free` or `endemic`"
                if self.model.infected
                else "list the infected compartments under `infected`, or use `equilibrium`",
                token.place,
            )
        if token.text != "endemic_with":
            return replace(claim, equilibrium=cast(EquilibriumKind, token.text))
        self.expect("(", "name the infection, as in `endemic_with(I1)`")
        named = {self._infected()}
        while self.accept(","):
            named.add(self._infected())
        self.close()
        present = tuple(var for var in self.model.infected if var in named)
        return replace(claim, equilibrium="endemic", present=present)

    def _infected(self) -> Var:
        token, model = self.next, self.model
        var = compartment(token.text, model.compartments, token.place, model.index_name)
        if var not in model.infected:
            remedy = "name a compartment that is listed under `infected`"
            raise InputError(f"`{token.text}` is not infected", remedy, token.place)
        self.accept(token.text)
        return var

    def parameter(self) -> sp.Symbol:
        token = self.next
        symbol = scalar_parameter(token.text, self.model, token.place)
        self.accept(token.text)
        return symbol

    def _atom(self) -> sp.Basic:
        if self.calls("endemic_with", self.position):
            remedy = "use it as in `stable(endemic_with(I1))`; for a value, write `endemic(I1)`"
            raise InputError("`endemic_with` names states, not a number", remedy, self.next.place)
        if not self.calls("all", self.position):
            return super()._atom()
        self.open("all")
        with self._deeper():
            condition = self.condition()
        self.close()
        return EveryClass(condition) if varies_by_class(condition) else condition

    def require_one_value(self, expr: sp.Basic) -> None:
        """Refuses what has no single value once the parameters are fixed."""
        outside = self.model.without_definitions(expr).replace(
            lambda part: isinstance(part, Endemic | DiseaseFree), lambda _: sp.Dummy()
        )
        if has_state(outside) or outside.has(TIME):
            remedy = "say where it is taken, as in `endemic(mean(I))`"
            raise InputError("this changes with time", remedy, self.place)
        if any(choice.has(EveryClass) for choice in expr.atoms(sp.Piecewise)):
            remedy = "state one claim for each case, with `all(...)` under `given`"
            raise InputError("`all(...)` cannot stand after `if`", remedy, self.place)
        if varies_by_class(expr.xreplace({part: sp.Dummy() for part in expr.atoms(EveryClass)})):
            remedy = "average it with `mean(...)`, or put the condition in `all(...)`"
            raise InputError("this has a value for each class", remedy, self.place)
