"""Helpers for tests of the checker: a small model with one claim, and certificates for it."""

from dataclasses import dataclass

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.model import Model
from epiproof.verify.checker.certificate import Certificate
from epiproof.verify.checker.judge import judge
from epiproof.verify.claims.registry import kind_of, read_claims
from epiproof.verify.prover.grounds import grounds, with_conventions
from epiproof.verify.prover.prove import Proof, prove
from epiproof.verify.study import Study
from support import model


@dataclass(frozen=True)
class Question:
    model: Model
    claim: Claim

    def symbols(self, *names):
        """The compartments, parameters and class index of these names."""
        known = [*self.model.compartments, *dict(self.model.parameters)]
        if self.model.classes:
            known.append(self.model.classes.index)
        by_name = {str(symbol): symbol for symbol in known}
        return [by_name[name] for name in names]

    def proof(self):
        """What the provers find, or else the hypothesis that they could not show."""
        return prove(Study(self.model), self.claim, kind_of(self.claim).provers)

    def certificate(self):
        """The provers' own."""
        found = self.proof()
        assert isinstance(found, Proof), found
        return found.certificate

    def written(self, rule, witness=None, **hints):
        """A certificate by hand. The hints left out are those that all rules share, at the
        parameters' own values, and empty lists."""
        *_, shared = grounds(self.model, self.claim, keeps_counters=True)
        empty = {key: [] for key in ("shares", "floors", "ceilings", "script", "boundary")}
        shared = with_conventions(self.model, self.claim, shared)
        return Certificate(rule, shared | empty | hints, witness)

    def verdict(self, certificate):
        """Raises Refused."""
        return judge(self.model, self.claim, certificate).verdict


def question(holds, equations, infected=(), given=None, over=None, **tables):
    """As in question("nonnegative", {"x": "-a*x"}, parameters={"a": 1})."""
    entries = {"name": "claim", "holds": holds, "given": given, "over": over}
    claim = {key: entry for key, entry in entries.items() if entry is not None}
    built = model(equations, infected, claims=[claim], **tables)
    return Question(built, read_claims(built)[0])


def amended(certificate, **hints):
    return Certificate(certificate.rule, {**certificate.hints, **hints}, certificate.witness)
