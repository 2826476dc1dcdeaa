"""What someone who wrote an unknown name is likely to have meant."""

from __future__ import annotations

from collections.abc import Collection

from epiproof.analytic.model.errors import suggestion
from epiproof.analytic.reading.expressions.arithmetic import FUNCTIONS
from epiproof.analytic.reading.expressions.spelling import plain_name

_LONGEST_PRODUCT = 40
_NAMES = {
    "e": "write powers of e as `exp(x)`, or give it a value under [parameters]",
    "inf": "only the upper end of continuous classes may be infinite",
}
_FUNCTIONS = {
    **dict.fromkeys("pP", "`mean(x)` is the sum of p(k)*x over the classes"),
    **dict.fromkeys(("pow", "power"), "write a power as `x^y`"),
    **dict.fromkeys(("Heaviside", "heaviside", "step"), "write `1 if x > 0 else 0`"),
    "log10": "write `log(x)/log(10)`",
    "delay": "write `I(t - tau)`",
}


def for_name(typed: str, known: Collection[str], otherwise: str) -> str:
    name = plain_name(typed)
    if name in (*FUNCTIONS, "mean", "sum", "mix"):
        return f"it is a function, so write `{name}(...)`"
    if any(key in known for key in (f"d{name}", f"d{name}dt", f"d{name}_dt")) and name.isupper():
        return f'write the key of its equation as `{name}` or "d{name}/dt"'
    factors = _factors(name, known) if len(name) <= _LONGEST_PRODUCT else []
    remedy = _NAMES.get(name) or suggestion(name, known, otherwise)
    return f"for a product, write `{'*'.join(factors)}`; otherwise {remedy}" if factors else remedy


def for_function(typed: str, known: Collection[str], functions: Collection[str]) -> str:
    name = plain_name(typed)
    listed = "the functions are " + ", ".join(functions)
    return _FUNCTIONS.get(name) or for_name(name, [*functions, *known], listed)


def _factors(name: str, known: Collection[str]) -> list[str]:
    """The fewest known names that spell this one, as beta, S and I spell betaSI."""
    best: dict[int, list[str]] = {0: []}
    for end in range(1, len(name) + 1):
        ways = [[*best[start], name[start:end]] for start in best if name[start:end] in known]
        if ways:
            best[end] = min(ways, key=len)
    return best.get(len(name), [])
