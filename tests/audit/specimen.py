"""A generated model, with what only its generator knows about it."""

from dataclasses import dataclass, field
from typing import NamedTuple


class Flow(NamedTuple):
    """An empty `source` or `target` is the outside."""

    source: str
    target: str
    rate: str
    is_infection: bool = False


@dataclass
class Specimen:
    """Its expressions are valid both in a model file and in Python. The only delay is `tau`."""

    features: list[str] = field(default_factory=list)
    parameters: dict = field(default_factory=dict)
    classes: dict = field(default_factory=dict)
    definitions: dict[str, str] = field(default_factory=dict)
    flows: list[Flow] = field(default_factory=list)
    initial: dict[str, str] = field(default_factory=dict)
    # Each strain's infected compartments. Its first is the one that claims name.
    strains: list[list[str]] = field(default_factory=list)
    # Infected compartments that the file does not list, and that epiproof must add.
    unlisted: list[str] = field(default_factory=list)
    # The compartments that are occupied without infection, with everyone susceptible.
    naive: dict[str, str] = field(default_factory=dict)
    # The parameters that a claim may vary, each with its largest meaningful value.
    ceilings: dict[str, float] = field(default_factory=dict)
    may_vanish: set[str] = field(default_factory=set)
    is_typed_as_flows: bool = False

    @property
    def compartments(self):
        ends = (end for flow in self.flows for end in (flow.source, flow.target))
        return [name for name in dict.fromkeys(ends) if name]

    @property
    def infected(self):
        return [name for strain in self.strains for name in strain]

    def tables(self, claims=()):
        """The dictionary for `epiproof.load`."""
        tables = {
            "infected": [name for name in self.infected if name not in self.unlisted],
            "parameters": dict(self.parameters),
            "classes": self.classes,
            "definitions": self.definitions,
            "initial": self.initial,
            "claims": list(claims),
        }
        if self.is_typed_as_flows:
            tables["flows"] = self._flow_table()
        else:
            tables["equations"] = {name: self._equation(name) for name in self.compartments}
        return {key: table for key, table in tables.items() if table}

    def _flow_table(self):
        rates = {}
        for flow in self.flows:
            rates.setdefault(f"{flow.source} -> {flow.target}".strip(), []).append(flow.rate)
        return {arrow: " + ".join(parts) for arrow, parts in rates.items()}

    def _equation(self, name):
        """No rate is a sum at its top level, so none needs brackets."""
        gains = [f"+ {flow.rate}" for flow in self.flows if flow.target == name]
        losses = [f"- {flow.rate}" for flow in self.flows if flow.source == name]
        return " ".join(gains + losses).removeprefix("+ ")
