"""Boundaries and sweeps, as tables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

from epiproof.reports.document.blocks import Block, Bullets, Paragraph, Table, Text
from epiproof.reports.sections.wording import KINDS, number, prose, root
from epiproof.verify.scans.boundary import Boundary
from epiproof.verify.scans.crossings import Crossing
from epiproof.verify.scans.sweep import Sweep

_MOST_ROWS = 40


def kind_name(kind: str) -> str:
    return "Hopf" if kind == "hopf" else kind


def _warnings(warnings: tuple[str, ...]) -> list[Block]:
    return [Bullets([*map(prose, warnings)])] if warnings else []


def boundary_blocks(found: Boundary) -> list[Block]:
    names = [axis.name for axis in found.axes]
    ranges = " and ".join(f"{a.name} from {a.low:g} to {a.high:g}" for a in found.axes)
    block: Block = Paragraph(f"No crossing was found for {ranges}.")
    if found.curves:
        rows = [
            [kind_name(c.kind), KINDS[c.equilibrium], str(len(c.points))]
            + [f"{number(column.min(), 4)} to {number(column.max(), 4)}" for column in c.points.T]
            for c in found.curves
        ]
        block = Table(["Curve", "Equilibrium", "Points", *names], rows, f"The curves for {ranges}.")
    elif found.crossings:
        header = ["Kind", names[0], "ω", "Equilibrium", f"As {names[0]} rises"]
        block = Table(header, [*map(_crossing, found.crossings)], f"The crossings for {ranges}.")
    return [block, *_warnings(found.warnings)]


def _crossing(found: Crossing) -> list[Text]:
    counts = found.unstable_roots
    change = found.direction + (" ({} to {} unstable roots)".format(*counts) if counts else "")
    kind = kind_name(found.kind)
    if found.backward:
        kind += ", backward"
    return [
        kind,
        number(found.at[found.along], 8),
        number(found.omega, 8),
        KINDS[found.equilibrium],
        change,
    ]


def sweep_blocks(found: Sweep) -> list[Block]:
    counts = Counter(row["stability"] for row in found.rows)
    tally = ", ".join(f"{count:,} {stability}" for stability, count in counts.items())
    resumed = f" {found.resumed:,} come from an interrupted run." if found.resumed else ""
    stride = -(-len(found.rows) // _MOST_ROWS)
    rows = [*map(_point, found.rows[::stride])]
    header = [
        *(axis.name for axis in found.axes),
        "R0",
        "Endemic level",
        "Rightmost root",
        "Verdict",
    ]
    part = f"One point in {stride}; the CSV and the JSON hold all." if stride > 1 else ""
    failed = Counter(row["reason"] for row in found.rows if row["stability"] == "inconclusive")
    reasons = tuple(
        f"Inconclusive at {count:,}: {reason}." for reason, count in failed.most_common(5)
    )
    opening = Paragraph(f"{len(found.rows):,} points: {tally}.{resumed}")
    return [opening, Table(header, rows, part), *_warnings((*reasons, *found.warnings))]


def _point(row: dict[str, Any]) -> list[Text]:
    numbers = map(number, (*row["parameters"].values(), row["R0"], row["endemic"]))
    first = row["root"] and complex(row["root"]["re"], row["root"]["im"])
    return [
        *numbers,
        root(first, 5),
        f"{KINDS.get(row['equilibrium'], '')} {row['stability']}".strip(),
    ]


def sweep_sheet(found: Sweep) -> tuple[list[str], Iterator[list[object]]]:
    """A parameter that is named like another column gets brackets."""
    keys = [
        "R0",
        "equilibrium",
        "endemic",
        "root_re",
        "root_im",
        "unstable_roots",
        "stability",
        "reason",
    ]

    def cells(row: dict[str, Any]) -> list[object]:
        flat = row | {f"root_{part}": row["root"] and row["root"][part] for part in ("re", "im")}
        return [*row["parameters"].values(), *(flat[key] for key in keys)]

    names = [f"parameter({a.name})" if a.name in keys else a.name for a in found.axes]
    return [*names, *keys], map(cells, found.rows)
