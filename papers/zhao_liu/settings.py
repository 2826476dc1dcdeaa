"""The values and histories of the paper's figures, and the numbers that it prints."""

from __future__ import annotations

from epiproof.papers.variants import Tables, variant

NAME = "delayed-siqs"
EXPONENTS = (2.8, 2.5)  # the stated one, and the one that fits the printed values best
THIRD: dict[str, float] = {"lambda": 0.6, "gamma": 0.5, "tau": 23}
THIRD_RATES = (0, 0.001, 0.01, 0.1)  # μ in Figure 3(a) to (d)
LONG_LIVED = {"lambda": 1, "mu": 0.001, "gamma": 0.5}  # where the delay matters
PRINTED_R0: dict[str, tuple[dict[str, float], str]] = {
    "Figure 1(a)": ({"lambda": 0.07}, "0.9376"),
    "Figure 1(b)": ({"lambda": 0.08}, "1.0716"),
    "Figure 2(d)": ({"lambda": 0.2}, "2.6789"),
    **{
        f"Figure 3({panel})": (THIRD | {"mu": mu}, value)
        for panel, mu, value in zip("abcd", THIRD_RATES, ("1.9231", "1.9192", "1.8854", "1.6026"))
    },
}
CAPTION_R0 = "1.0176"  # of Figure 1(b)


def third_figure(mu: float, exponent: float) -> Tables:
    initial = {"I": "0.55 if 2 <= k <= 5 else 0", "S": "1 - I"}
    return variant(NAME, THIRD | {"mu": mu, "r": exponent}, initial=initial)


def with_compatible_history(settings: dict[str, float]) -> Tables:
    """The first history, with Q holding what entered it."""
    held = "gamma*I*tau" if settings.get("mu") == 0 else "gamma*I*(1 - exp(-mu*tau))/mu"
    initial = {"I": "0.01 if 5 <= k <= 9 else 0", "Q": held, "S": "1 - I - Q"}
    return variant(NAME, settings, initial=initial)
