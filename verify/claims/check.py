"""Gives each claim its verdict: a proof if there is one, and else a search for a counterexample."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import ComputationError, EpiproofError, InputError, suggestion
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.settings import with_values
from epiproof.numeric.compatibility import history_warnings
from epiproof.numeric.instance import Instance
from epiproof.numeric.progress import Progress, silent
from epiproof.verify.checker.certificate import Certificate, Refused
from epiproof.verify.checker.judge import judge
from epiproof.verify.claims.registry import kind_of, read_claims
from epiproof.verify.claims.wording import checked_verdict, located, sentence, verdict_on
from epiproof.verify.prover.at_point import point_hints
from epiproof.verify.prover.prove import Proof, prove, refute
from epiproof.verify.search.probe import Probe, subjects
from epiproof.verify.search.problem import Problem
from epiproof.verify.search.search import THOROUGH, Effort, Search, Trial
from epiproof.verify.search.space import Values, space_of
from epiproof.verify.search.witness import confirmation, shortened, witness_at
from epiproof.verify.study import Study
from epiproof.verify.verdict import Verdict, Verdicts

_GENERAL_POINTS = 8
_WITNESSES_TRIED = 3
_MOST_UNDECIDED = 0.25


@dataclass(frozen=True)
class SearchOptions:
    """With `doubts_proofs`, the whole search also runs against each proof; a hit is an error."""

    seed: int = 0
    progress: Progress = silent
    executor: Executor | None = None
    effort: Effort = THOROUGH
    doubts_proofs: bool = False


def check(model: Model, options: SearchOptions) -> Verdicts:
    verdicts = tuple(check_claim(model, claim, options) for claim in read_claims(model))
    return Verdicts(verdicts, model.index_name, model_warnings(model))


def model_warnings(model: Model) -> tuple[str, ...]:
    with suppress(EpiproofError):  # each claim reports this for itself
        return (*model.notes, *map(sentence, history_warnings(Instance(model))))
    return model.notes


def chosen_claims(model: Model, names: Sequence[str], here: bool = False) -> Model:
    """With only the claims named, if any are; `here` drops their boxes."""
    known = [claim.name for claim in model.claims]
    for name in names:
        if name not in known:
            remedy = suggestion(name, known) if known else "the model has no [[claims]]"
            raise InputError(f"no claim is named `{name}`", remedy)
    claims = [claim for claim in model.claims if not names or claim.name in names]
    return replace(model, claims=tuple(c.without("over") if here else c for c in claims))


def check_claim(model: Model, claim: Claim, options: SearchOptions) -> Verdict:
    return _Inquiry(model, claim, options).verdict()


@dataclass(frozen=True)
class _Inquiry:
    model: Model
    claim: Claim
    options: SearchOptions

    @cached_property
    def problem(self) -> Problem:
        """A range of one value is a setting."""
        fixed = {symbol: low for symbol, low, high in self.claim.over if low == high}
        settings = dict(self.claim.settings) | fixed
        box = tuple(span for span in self.claim.over if span[0] not in fixed)
        model = with_values(self.model, settings)
        varied = {symbol for symbol, _, _ in box}
        kept = tuple(pair for pair in settings.items() if pair[0] not in varied)
        claim = replace(self.claim, over=box, settings=kept)
        return Problem(model, claim, kind_of(claim).method, space_of(model, claim))

    def verdict(self) -> Verdict:
        return self._over_box() if self.problem.claim.over else self._at_point()

    def _at_point(self) -> Verdict:
        studies: list[Study] = []
        probe = self.problem.probe({}, trail=studies)
        if not studies:
            return verdict_on(self.claim, "inconclusive", probe.detail)
        if probe.status in ("excluded", "silent"):
            reason = f"the claim says nothing at these values: {probe.detail}"
            return verdict_on(self.claim, "inconclusive", reason)
        study = studies[0]
        proof = self._decided_here(study, probe)
        if isinstance(proof, Proof):
            verdict = self._checked(proof, probe)
            if self.options.doubts_proofs and verdict.verdict != "refuted":
                self._doubt(self._numerical(study, {}, self.problem.probe({}, deeply=True), ""))
            return verdict
        if probe.status != "fails" and self.problem.method.simulate:
            probe = self.problem.probe({}, deeply=True)
        if probe.status == "fails":
            return self._numerical(study, {}, probe, proof) or self._unconfirmed({}, probe, proof)
        if probe.status != "holds":
            return verdict_on(self.claim, "inconclusive", probe.detail, _lacking(proof))
        return self._supported(
            f"no counterexample at the model's own values: {probe.detail}", proof
        )

    def _decided_here(self, study: Study, probe: Probe) -> Proof | str:
        """A proof speaks of all parameters of the same signs, and balls of these alone."""
        if probe.status == "fails":
            refutation = self._refuted(study, {}, probe)
            if isinstance(refutation, Proof):
                return refutation
            proof = self._proved(study)
            return proof if isinstance(proof, Proof) else refutation
        prefers_balls = kind_of(self.claim).prefers_balls
        if prefers_balls and isinstance(enclosed := self._enclosed(study, {}, probe), Proof):
            return enclosed
        proof = self._proved(study)
        if isinstance(proof, Proof):
            return proof
        if prefers_balls:
            return enclosed
        enclosed = self._enclosed(study, {}, probe)
        return enclosed if isinstance(enclosed, Proof) else proof

    def _over_box(self) -> Verdict:
        options = self.options
        search = Search(
            self.problem, options.seed, options.progress, options.executor, options.effort
        )
        if not search.admitted(1):
            probe = self.problem.probe(self.problem.values(self.problem.space.corners(0).mean(0)))
            cause = probe.detail if probe.status in ("silent", "undecided") else ""
            reason = "no point of the box was found at which `given` is true"
            return verdict_on(self.claim, "inconclusive", reason, cause)
        general = self._general_point(search)
        proof = None if general is None else self._proved_at(general)
        if isinstance(proof, Proof) and not options.doubts_proofs:
            return self._checked(proof)
        found = self._counterexample(search)
        if isinstance(proof, Proof):
            self._doubt(found)
            return self._checked(proof)
        if found is not None and found.verdict == "refuted":
            return found
        holding = (trial for trial in search.trials if trial.probe.status == "holds")
        if proof is None and (trial := next(holding, None)):
            proof = self._proved_at(trial.values)
        if isinstance(proof, Proof):
            return self._checked(proof)
        if general is not None:  # the checker has its own ways to find equilibria
            enclosed = self._refuted(self.problem.study(general), general, Probe("undecided"))
            if isinstance(enclosed, Proof):
                return self._checked(enclosed)
        return found or self._without_failure(search, proof or "")

    def _general_point(self, search: Search) -> Values | None:
        """One at which the claim is not empty talk. Few digits keep exact arithmetic quick."""
        for count in range(1, _GENERAL_POINTS + 1):
            unit = search.admitted(count)[-1]
            values = search.problem.values(unit, 5)
            if search.problem.admission(values) <= 0:
                values = search.problem.values(unit)
            if not kind_of(self.claim).needs_equilibrium:
                return values
            try:
                if subjects(self.problem.study(values), self.claim):
                    return values
            except EpiproofError:
                continue
        return None

    def _counterexample(self, search: Search) -> Verdict | None:
        """A refutation, or else the first failure that nothing confirmed."""
        unconfirmed = None
        for failures in search.failures():
            for trial in _most_telling(failures):
                values, probe = shortened(search.problem, trial)
                study = self.problem.study(values)
                refutation = self._refuted(study, values, probe)
                if isinstance(refutation, Proof):
                    return self._checked(refutation, probe)
                if numerical := self._numerical(study, values, probe, refutation):
                    return numerical
                unconfirmed = unconfirmed or self._unconfirmed(values, probe, refutation)
        return unconfirmed

    def _proved_at(self, values: Values) -> Proof | str:
        try:
            return self._proved(self.problem.study(values))
        except EpiproofError as error:
            return error.cause

    def _proved(self, study: Study) -> Proof | str:
        try:
            return prove(study, self.problem.claim, kind_of(self.claim).provers)
        except EpiproofError as error:
            return error.cause

    def _enclosed(self, study: Study, values: Values, probe: Probe) -> Proof | str:
        """The checker's decision by ball arithmetic at the study's values."""
        try:
            hints = point_hints(study, self.problem.claim, probe.neighbour)
            if isinstance(hints, str):
                return hints
            certificate = Certificate("at_point", hints, values or None)
            return Proof(certificate, judge(self.model, self.claim, certificate))
        except Refused as refusal:
            return str(refusal)
        except EpiproofError as error:
            return error.cause

    def _refuted(self, study: Study, values: Values, probe: Probe) -> Proof | str:
        enclosed = self._enclosed(study, values, probe)
        if isinstance(enclosed, str):
            with suppress(EpiproofError):
                argued = refute(study, self.problem.claim, values, kind_of(self.claim).provers)
                if isinstance(argued, Proof):
                    return argued
        return enclosed

    def _checked(self, proof: Proof, probe: Probe | None = None) -> Verdict:
        return checked_verdict(self.model, self.claim, proof.certificate, proof.judgement, probe)

    def _numerical(self, study: Study, values: Values, probe: Probe, lack: str) -> Verdict | None:
        if probe.status != "fails" or not (second := confirmation(self.problem, study, probe)):
            return None
        if values and self._is_certified_at(study, values):
            return None
        verdict = verdict_on(
            self.claim,
            "refuted",
            located(values, probe.detail),
            "the evidence is numerical: two independent methods agree",
            f"the checker could not confirm it: {lack}",
        )
        witness = witness_at(self.model, self.claim, values, [sentence(second)], probe.shown_by)
        return replace(verdict, witness=witness, evidence="numerical")

    def _is_certified_at(self, study: Study, values: Values) -> bool:
        """The checker outranks any agreement between numerical methods."""
        settings = (*self.problem.claim.settings, *values.items())
        here = _Inquiry(self.model, replace(self.claim, over=(), settings=settings), self.options)
        enclosed = here._enclosed(study, {}, Probe("undecided"))
        return isinstance(enclosed, Proof) and enclosed.judgement.verdict == "certified"

    def _unconfirmed(self, values: Values, probe: Probe, lack: str) -> Verdict:
        reason = f"it seems to fail: {located(values, probe.detail)}"
        doubt = f"neither a second method nor the checker confirms that ({lack})"
        return verdict_on(self.claim, "inconclusive", reason, doubt)

    def _doubt(self, found: Verdict | None) -> None:
        if found is not None and found.verdict == "refuted":
            cause = f"`{self.claim.name}` is both proved and refuted. {found.reason}"
            raise ComputationError(cause, "this is a bug in epiproof")

    def _without_failure(self, search: Search, lack: str) -> Verdict:
        shallow = [trial.probe for trial in search.trials if not trial.is_deep]
        deep = [trial.probe for trial in search.trials if trial.is_deep]
        holding = sum(probe.status == "holds" for probe in shallow)
        doubts = [probe.detail for probe in (*deep, *shallow) if probe.status == "undecided"]
        silences = [probe.detail for probe in shallow if probe.status == "silent"]
        if not holding or _is_doubtful([t.probe for t in search.spread]) or _is_doubtful(deep):
            detail = (doubts or silences or [shallow[0].detail])[0]
            reason = f"at many of the points searched, {detail}"
            return verdict_on(self.claim, "inconclusive", reason, _lacking(lack))
        reason = (
            f"no counterexample at {holding} points of the box (space-filling samples and "
            "minimisation of the margin)"
        )
        if deep:
            simulated = sum(probe.status == "holds" for probe in deep)
            reason += f", nor in simulations from varied feasible histories at {simulated} of them"
        if silences:
            reason += f"; at {len(silences)} more it says nothing, since {silences[0]}"
        if doubts:
            reason += f"; {len(doubts)} more stayed undecided, as where {doubts[0]}"
        if not search.problem.space.is_bounded:
            decades = search.problem.space.decades
            reason += (
                f". Unbounded ranges were searched {decades:g} decades round the model's values"
            )
        measured = {"points": holding, "undecided": len(doubts), "seed": search.seed}
        return replace(self._supported(reason, lack), measured=measured)

    def _supported(self, reason: str, lack: str) -> Verdict:
        note = "this concerns the discretised model" if self.model.is_continuous else ""
        verdict = verdict_on(self.claim, "supported", reason, note, _lacking(lack))
        return replace(verdict, evidence="numerical")


def _most_telling(failures: list[Trial]) -> list[Trial]:
    """The clearest failures, and the one nearest the middle of the box, where numbers are tame."""
    tamest = min(failures, key=lambda trial: abs(trial.unit - 0.5).max())
    return list(dict.fromkeys([failures[0], tamest, *failures]))[:_WITNESSES_TRIED]


def _is_doubtful(probes: list[Probe]) -> bool:
    counts = Counter(probe.status for probe in probes)
    return counts["undecided"] > _MOST_UNDECIDED * (counts["holds"] + counts["undecided"])


def _lacking(hypothesis: str) -> str:
    return f"there is no proof: {hypothesis}" if hypothesis else ""
