"""Numbers as their authors typed them."""

from __future__ import annotations

from decimal import Context, Decimal

import sympy as sp

_PLAIN_POWERS = range(-4, 7)


def decimal_form(number: sp.Number) -> tuple[str, int] | None:
    """The digits and the power of ten, or None where a fraction is the natural form."""
    if number.is_Float:
        value = Decimal(str(number))
    else:
        top, bottom = Decimal(number.p), Decimal(number.q)
        exact = Context(prec=top.adjusted() + bottom.adjusted() + 3)
        value = exact.divide(top, bottom)
        if value.as_integer_ratio() != (number.p, number.q):
            return None
    value = value.normalize(Context(prec=len(value.as_tuple().digits)))
    power = value.adjusted()
    sign, digits, _ = value.as_tuple()
    if power in _PLAIN_POWERS or 0 < power < len(digits) + 3:
        return f"{value:f}", 0
    return f"{Decimal((sign, digits, 1 - len(digits))):f}", power
