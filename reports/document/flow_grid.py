"""Places a diagram's boxes on a grid: short arrows that run to the right and seldom cross."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import combinations, product
from math import hypot

Cell = tuple[int, int]  # a column, and a row counted downwards in halves
Link = tuple[int, int]

_LARGEST_SEARCH = 16  # boxes; a larger diagram keeps its first arrangement
_MOST_LINKS = 40
_MOST_ROUNDS = 6


def arrange(size: int, links: Sequence[Link], columns: int) -> list[Cell]:
    """A cell for each of `size` boxes, in at most `columns` columns."""
    links = [(a, b) for a, b in dict.fromkeys(links) if a != b]
    order = _order(size, links)
    onward = [(a, b) for a, b in links if order.index(a) < order.index(b)]
    returns = [(a, b) for a, b in links if (a, b) not in onward and (b, a) not in onward]
    cells = _by_stage(order, onward, columns)
    if size <= _LARGEST_SEARCH and len(onward) + len(returns) <= _MOST_LINKS:
        cells = _improved(cells, onward, returns, columns)
    used, top = sorted({x for x, _ in cells}), min(y for _, y in cells)
    return [(used.index(x), y - top) for x, y in cells]


def _order(size: int, links: Sequence[Link]) -> list[int]:
    """An order in which only the links that close a cycle point backwards."""
    seen: set[int] = set()
    finished: list[int] = []

    def visit(box: int) -> None:
        seen.add(box)
        for target in [b for a, b in links if a == box]:
            if target not in seen:
                visit(target)
        finished.append(box)

    for box in range(size):
        if box not in seen:
            visit(box)
    return finished[::-1]


def _by_stage(order: Sequence[int], onward: Sequence[Link], columns: int) -> list[Cell]:
    """A column for each stage, a band for each population; a long chain winds back."""
    stage: dict[int, int] = {}
    population = {box: box for box in order}
    for box in order:
        stage[box] = max((stage[a] + 1 for a, b in onward if b == box), default=0)
    for a, b in onward:
        low, high = sorted((population[a], population[b]))
        population = {box: low if p == high else p for box, p in population.items()}
    bands: dict[tuple[int, int], dict[int, list[int]]] = {}
    for box in sorted(order):
        turn, step = divmod(stage[box], columns)
        column = columns - 1 - step if turn % 2 else step
        bands.setdefault((population[box], turn), {}).setdefault(column, []).append(box)
    cells, top = {}, 0
    for _, band in sorted(bands.items()):
        height = max(map(len, band.values()))
        for column, boxes in band.items():
            for row, box in enumerate(boxes):
                cells[box] = (column, top + height - len(boxes) + 2 * row)
        top += 2 * height
    return [cells[box] for box in range(len(order))]


def _improved(
    cells: list[Cell], onward: Sequence[Link], returns: Sequence[Link], columns: int
) -> list[Cell]:
    def cost(trial: list[Cell]) -> float:
        return _cost(trial, onward, returns)

    for _ in range(_MOST_ROUNDS):
        before = cells
        for box in range(len(cells)):
            cells = min([cells, *_moves(cells, box, columns)], key=cost)
        if cells == before:
            break
    return cells


def _moves(cells: list[Cell], box: int, columns: int) -> Iterator[list[Cell]]:
    """The box in a free cell nearby, or changing places with another."""
    x, y = cells[box]
    for cell in product(range(max(0, x - 2), min(columns, x + 3)), range(y - 3, y + 4)):
        trial = [cells[box] if other == cell else other for other in cells]
        trial[box] = cell
        if sum(a == cell[0] and abs(b - cell[1]) < 2 for a, b in trial) == 1:
            yield trial


def _cost(cells: list[Cell], onward: Sequence[Link], returns: Sequence[Link]) -> float:
    rows = [y for _, y in cells]
    total = 0.25 * (max(rows) - min(rows))
    segments = [(cells[a], cells[b], 1.0) for a, b in onward]
    segments += [(cells[a], cells[b], 0.15) for a, b in returns]  # these can arch over the rest
    for start, end, weight in segments:
        across, down = end[0] - start[0], abs(end[1] - start[1]) / 2
        total += weight * (across**2 + 1.6 * down**2 + (0.15 if down else 0)) ** 0.75
        if across < 0 and weight == 1:
            total += 0.8
        total += 2.5 * weight * len(_blocked(start, end).intersection(cells))
    for (a, b, first), (c, d, second) in combinations(segments, 2):
        if _cross(a, b, c, d):
            total += 3 * min(first, second) ** 0.5
    return round(total, 9)


@lru_cache(maxsize=8192)
def _blocked(start: Cell, end: Cell) -> frozenset[Cell]:
    """The cells in which a box would stand in the way of the arrow."""
    across, up = (range(min(ends), max(ends) + 1) for ends in zip(start, end))
    length = hypot(end[0] - start[0], (end[1] - start[1]) / 2)
    near = {cell for cell in product(across, up) if abs(_side(start, end, cell)) < 0.6 * length}
    return frozenset(near - {start, end})


def _side(a: Cell, b: Cell, c: Cell) -> int:
    return (b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])


@lru_cache(maxsize=65536)
def _cross(a: Cell, b: Cell, c: Cell, d: Cell) -> bool:
    return _side(a, b, c) * _side(a, b, d) < 0 and _side(c, d, a) * _side(c, d, b) < 0
