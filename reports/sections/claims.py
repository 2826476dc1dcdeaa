"""Verdicts, with their evidence."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from epiproof.reports.document.blocks import (
    Block,
    Bullets,
    Code,
    Display,
    Equation,
    Paragraph,
    Section,
    Strong,
    Table,
    Text,
    Verbatim,
)
from epiproof.reports.sections.wording import joined, prose
from epiproof.verify.verdict import Verdict

_GROUNDS = {
    "checked": "checked",
    "numerical": "numerical evidence",
    "statistical": "statistical evidence",
}


def outcome(verdict: Verdict) -> str:
    """A refutation says what kind of evidence it rests on."""
    if verdict.verdict == "refuted" and verdict.evidence:
        return f"refuted ({_GROUNDS[verdict.evidence]})"
    return verdict.verdict


def tally(verdicts: Sequence[Verdict]) -> str:
    counts = Counter(verdict.verdict for verdict in verdicts)
    return ", ".join(f"{count} {word}" for word, count in counts.items())


def verdict_table(verdicts: Sequence[Verdict]) -> Table:
    rows: list[list[Text]] = [
        [v.name, Strong(outcome(v)) if v.verdict in ("refuted", "inconclusive") else v.verdict]
        for v in verdicts
    ]
    return Table(["Claim", "Verdict"], rows, f"The verdicts: {tally(verdicts)}.")


def brief(verdict: Verdict) -> Iterator[Block]:
    yield Paragraph([Strong(f"{verdict.name}: {outcome(verdict)}. "), *prose(verdict.reason)])
    yield from _witness(verdict)


def _witness(verdict: Verdict) -> Iterator[Block]:
    if witness := verdict.witness:
        if witness.confirmations:
            yield Bullets([*map(prose, witness.confirmations)])
        if witness.command:
            yield Verbatim(witness.command)


def evidence(verdict: Verdict) -> Iterator[Block]:
    words = [". In words: ", verdict.meaning] if verdict.meaning else []
    yield Paragraph([Strong("Statement. "), verdict.statement, *words])
    yield Paragraph([Strong(f"{outcome(verdict).capitalize()}. "), *prose(verdict.reason)])
    yield from _witness(verdict)
    if verdict.assumptions:
        yield Paragraph(["The argument assumes ", *joined(verdict.assumptions), "."])
    yield from step_blocks(verdict)


def step_blocks(verdict: Verdict) -> Iterator[Block]:
    for step in verdict.steps:
        yield Paragraph(step.text)
        if step.relations:
            yield Display([Equation(left, right, sign) for left, sign, right in step.relations])


def claim_sections(verdicts: Sequence[Verdict]) -> list[Block]:
    return [Section(verdict.name, list(evidence(verdict))) for verdict in verdicts]


def summary(verdicts: Sequence[Verdict]) -> list[Block]:
    if not verdicts:
        return [Paragraph(["There are no claims. Add some under ", Code("[[claims]]"), "."])]
    return [
        *(block for verdict in verdicts for block in brief(verdict)),
        Paragraph(f"{tally(verdicts)}."),
    ]
