"""The file of certificates, and the checker's second look at it. No prover or search runs here."""

from __future__ import annotations

import json
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path

import sympy as sp

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import InputError, Place
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import Value
from epiproof.analytic.reading.decoding import read_text
from epiproof.analytic.reading.expressions.python_values import expression_text
from epiproof.analytic.reading.toml.written_claims import written_claim
from epiproof.verify.checker.certificate import Refused, certificate_from_dict
from epiproof.verify.checker.judge import judge
from epiproof.verify.claims.registry import read_claim
from epiproof.verify.claims.wording import checked_verdict, sentence, verdict_on
from epiproof.verify.verdict import Verdict, Verdicts

FORMAT = 1
_MAX_BYTES = 200_000_000
_REMEDY = "write it again with `epiproof check MODEL --certificates FILE`"
_FIELDS = {"claim": dict, "stated_by": str, "verdict": str, "certificate": dict}


def stored_certificates(model: Model, verdicts: Iterable[Verdict]) -> dict[str, object]:
    """The file's object, with an entry for each verdict that the checker gave."""
    names = {written.name for written in model.claims}
    entries = [
        {
            "claim": _claim_table(verdict.claim),
            "stated_by": "model" if verdict.name in names else "theorems",
            "verdict": verdict.verdict,
            "certificate": verdict.certificate.to_dict(),
        }
        for verdict in verdicts
        if verdict.claim and verdict.certificate
    ]
    options = list(model.options)
    return {"format": FORMAT, "model": model.title, "options": options, "certificates": entries}


def _claim_table(claim: Claim) -> dict[str, object]:
    """With the keys of [[claims]]."""
    table: dict[str, object] = {"name": claim.name, "holds": claim.holds}
    if claim.given_text:
        table["given"] = claim.given_text
    if claim.is_over_all:
        table["over"] = "all"
    elif claim.over:
        table["over"] = {str(s): f"{a}..{'inf' if b == sp.oo else b}" for s, a, b in claim.over}
    if claim.settings:
        table["set"] = {str(symbol): _typed(value) for symbol, value in claim.settings}
    return table


def _typed(value: Value) -> object:
    if isinstance(value, tuple):
        return list(map(_typed, value))
    return expression_text(value, Place("set"))


def recheck(model: Model, path: Path) -> Verdicts:
    """A certificate that is refused, or that does not fit the model, gives `inconclusive`."""
    data = _read(path)
    verdicts = tuple(_rechecked(model, entry, path) for entry in data["certificates"])
    covered = {verdict.name for verdict in verdicts}
    warnings = [*model.notes]
    if not verdicts:
        warnings.append(f"{path} holds no certificate, so nothing was checked.")
    elif others := [f"`{claim.name}`" for claim in model.claims if claim.name not in covered]:
        warnings.append(f"{path} has no certificate for {', '.join(others)}.")
    options = data.get("options", [])
    if isinstance(options, list) and options != list(model.options):
        written = " ".join(map(str, options)) or "no options"
        warnings.append(f"The certificates were written with {written}.")
    return Verdicts(verdicts, model.index_name, tuple(warnings))


def _read(path: Path) -> dict:
    text, _ = read_text(path, _MAX_BYTES)
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        line = text.split("\n")[error.lineno - 1]
        place = Place(str(path), error.lineno, line, error.colno - 1)
        raise InputError(f"the file is not valid JSON: {error.msg}", _REMEDY, place) from None
    except (RecursionError, ValueError) as error:
        cause = "it nests too deeply" if isinstance(error, RecursionError) else error
        raise InputError(f"the file is damaged: {cause}", _REMEDY, Place(str(path))) from None
    number = data.get("format") if isinstance(data, dict) else None
    if type(number) is int and number > FORMAT:
        cause = f"the certificates have format {number}, and this epiproof reads format {FORMAT}"
        raise InputError(cause, "upgrade epiproof", Place(str(path)))
    if (
        type(number) is not int
        or number != FORMAT
        or not isinstance(data.get("certificates"), list)
    ):
        cause = (
            f"this is no file of certificates: it needs `format` {FORMAT} and a list `certificates`"
        )
        raise InputError(cause, _REMEDY, Place(str(path)))
    for position, entry in enumerate(data["certificates"], 1):
        for key, kind in _FIELDS.items():
            if not isinstance(entry, dict) or not isinstance(entry.get(key), kind):
                cause = f"entry {position} is damaged: its `{key}` is missing, or of the wrong kind"
                raise InputError(cause, _REMEDY, Place(str(path)))
    return data


def _without_repeats(pairs: list[tuple[str, object]]) -> dict[str, object]:
    found: dict[str, object] = {}
    for key, value in pairs:
        if key in found:
            raise ValueError(f"the key `{key}` is given twice")
        found[key] = value
    return found


def _rechecked(model: Model, entry: Mapping, path: Path) -> Verdict:
    table = entry["claim"]
    name, holds = str(table.get("name", table.get("holds"))), str(table.get("holds"))
    try:
        claim = read_claim(written_claim(table, str(path)), model)
    except InputError as error:
        reason = f"the certificate does not fit the model: in its claim, {error.cause}"
        return Verdict(name, holds, "inconclusive", sentence(reason))
    try:
        if entry["stated_by"] != "theorems":
            claim = _as_the_model_states(claim, model)
        certificate = certificate_from_dict(entry["certificate"])
        judgement = judge(model, claim, certificate)
        if judgement.verdict != entry["verdict"]:
            raise Refused(f"the file says {entry['verdict']}, and the checker {judgement.verdict}")
    except Refused as refusal:
        return verdict_on(claim, "inconclusive", f"the certificate is refused: {refusal}")
    return checked_verdict(model, claim, certificate, judgement)


def _plain(name: str) -> str:
    """Some systems store an accent apart from its letter."""
    return unicodedata.normalize("NFC", name)


def _as_the_model_states(stored: Claim, model: Model) -> Claim:
    """A claim that was edited since is judged as it stands now."""
    namesakes = [written for written in model.claims if _plain(written.name) == _plain(stored.name)]
    if not namesakes:
        raise Refused("the model has no claim of this name")
    for written in namesakes:
        for version in (written, written.without("over")):  # the second is that of --here
            claim = read_claim(version, model)
            if (
                replace(stored, name=claim.name, holds=claim.holds, given_text=claim.given_text)
                == claim
            ):
                return claim
    return read_claim(namesakes[0], model)
