"""Verdicts on what the paper says of its network and of the SHIR process.

The paper leaves rules of the process open, so a result against it is never called a refutation.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise

import numpy as np

from epiproof.papers.hayashi.shir import DETECTED, IMMUNISED, Scenario
from epiproof.papers.hayashi.shir_network import ALPHA, BETA
from epiproof.papers.hayashi.shir_trials import (
    AFRESH,
    CLOSED,
    CLOSED_LARGE,
    GROWING,
    MAILING_ONCE,
    NODES,
    OTHER_RATES,
    SHARES,
    Trials,
    hub,
    random,
)
from epiproof.verify.statistics import Estimate, judge, mean, proportion
from epiproof.verify.verdict import Verdict

WAVE, SILENCE = 0.5, 0.1  # the most that a trough may be of the peaks on both sides
_NEAR = 0.05  # of an exponent that is said to be about a value
_WEAK = 0.1  # a rank correlation
_FEW = 0.1  # of the number infected without immunisation


def share_of(events: np.ndarray) -> Estimate:
    return proportion(int(events.sum()), len(events))


def network_verdicts(trials: Trials) -> Iterator[Verdict]:
    searched, shapes = f"{trials.count} networks of {NODES:,} nodes", trials.shapes
    for side, (kind, coin, value) in enumerate((("in", "α", ALPHA), ("out", "β", BETA))):
        near = (1 - _NEAR) / (1 - value), (1 + _NEAR) / (1 - value)
        tails, growths = shapes.tails[:, side], shapes.growths[:, side]
        yield judge(
            f"The {kind}-degree exponent",
            f"P(k) falls with an exponent of about 1/(1 − {coin}) = {1 / (1 - value):.2f}",
            "the exponent of P(k)",
            mean(tails + 1),
            searched,
            *near,
            second=("the rate at which old nodes gain edges", mean(growths + 1)),
            parameters={"alpha": ALPHA, "beta": BETA},
        )
        verdict = judge(
            f"The {kind}-degree exponent, read as cumulative",
            f"P(K ≥ k) falls with an exponent of about 1/(1 − {coin})",
            "the exponent of P(K ≥ k)",
            mean(tails),
            searched,
            *near,
        )
        yield _noting(verdict, f"The rate at which old nodes gain edges gives {mean(growths)}.")
    yield judge(
        "Degree correlations",
        "The (α, β) network has very weak degree correlations",
        "the rank correlation of the degrees at an edge's ends",
        mean(shapes.correlation),
        searched,
        -_WEAK,
        _WEAK,
    )


def recurrence_verdicts(trials: Trials) -> Iterator[Verdict]:
    searched = f"{trials.count} trials"
    alive = {scenario: trials.infected(scenario)[:, -1] > 0 for scenario in trials.histories}
    closed = (CLOSED, CLOSED_LARGE)
    waves = np.any([trials.depth(scenario) <= WAVE for scenario in closed], axis=0)
    yield judge(
        "Figure 4(a): a closed network",
        "In a closed network infection typically rises once and dies out",
        f"the share with one wave and no infection on day 400, at both 400 and {NODES:,} nodes",
        share_of(~waves & ~alive[CLOSED] & ~alive[CLOSED_LARGE]),
        searched,
        low=0.5,
    )
    yield judge(
        "Figure 4(b): persistence",
        "In a growing network infection typically persists, also at the paper's other rates",
        "the share with infection on day 400 at all three pairs of rates",
        share_of(np.all([alive[each] for each in (GROWING, *OTHER_RATES[:2])], axis=0)),
        searched,
        low=0.5,
    )
    yield judge(
        "Figure 4(a, b): recurrence needs growth",
        "Prevalence recurs in a growing network, and not in a closed one",
        "the share that recur when growing, less the share that recur when closed",
        mean((trials.depth(GROWING) <= WAVE).astype(int) - waves),
        searched,
        low=0,
    )
    for name, statement, trough, words in (
        ("recurrence is typical", "typically recurs", WAVE, "half"),
        ("recovery from silence", "typically recovers from near extinction", SILENCE, "a tenth"),
    ):
        main, once = (share_of(trials.depth(each) <= trough) for each in (GROWING, MAILING_ONCE))
        verdict = judge(
            f"Figure 4(b): {name}",
            f"In a growing network prevalence {statement}",
            f"the share with a trough of at most {words} of the peaks on both sides",
            main,
            searched,
            low=0.5,
        )
        if main.is_outside(low=0.5):
            verdict = _noting(verdict, "The effect does not appear at the paper's main rates.")
        faster = " and ".join(share_of(trials.depth(x) <= trough).brief() for x in OTHER_RATES[:2])
        verdict = _noting(verdict, f"At the paper's two higher pairs of rates it is {faster}.")
        yield _noting(verdict, f"If a node mails on one day only, it is {once}.")


def immunisation_verdicts(trials: Trials) -> Iterator[Verdict]:
    searched, level = f"{trials.count} trials", trials.level
    late = "in the number infected over days 201 to 400"
    for panel, strategy in (("c", hub), ("d", random)):
        steps = pairwise([GROWING, *map(strategy, SHARES)])
        falls = [mean(level(less) - level(more)) for less, more in steps]
        yield judge(
            f"Figure 4({panel}): more {strategy.__name__} immunisation",
            "Each further 10% of the nodes immunised lowers prevalence",
            f"the least certain of the three falls {late}",
            min(falls, key=lambda fall: fall.low),
            searched,
            low=0,
        )
    for share in SHARES:
        main, afresh = (_hub_gain(trials, share, reading) for reading in (GROWING, AFRESH))
        verdict = judge(
            f"Hubs against random, {share:.0%}",
            "Immunising hubs leaves fewer nodes infected than immunising at random",
            f"the advantage of hubs {late}",
            main,
            searched,
            low=0,
        )
        yield _noting(verdict, f"If the nodes are chosen afresh each month, it is {afresh}.")
    untreated = trials.infected(GROWING)[:, -1]
    yield judge(
        "Figure 4(c): near extinction",
        "Immunising 30% as hubs typically leaves few nodes infected",
        "the share that end with under a tenth of the infection without immunisation",
        share_of(trials.infected(hub(0.3))[:, -1] < _FEW * untreated),
        searched,
        low=0.5,
    )
    yield judge(
        "Figure 4(d): no extinction",
        "Immunising 30% at random typically does not end the infection",
        "the share that end with a tenth or more of the infection without immunisation",
        share_of(trials.infected(random(0.3))[:, -1] >= _FEW * untreated),
        searched,
        low=0.5,
    )


def recovery_verdicts(trials: Trials) -> Iterator[Verdict]:
    searched = f"{trials.count} trials"

    def recovered(scenario: Scenario) -> np.ndarray:
        return trials.final(scenario, IMMUNISED) + trials.final(scenario, DETECTED)

    def immunised(scenario: Scenario) -> Estimate:
        return mean(trials.final(scenario, IMMUNISED) / recovered(scenario))

    part = "the immunised share of the recovered nodes on day 400"
    statement = "With 30% of hubs, more nodes are immunised than detect the virus"
    yield judge("Figure 5(a)", statement, part, immunised(hub(0.3)), searched, low=0.5)
    statement = "With 30% at random, the two numbers are alike"
    yield judge("Figure 5(b)", statement, part, immunised(random(0.3)), searched, 0.4, 0.6)
    yield judge(
        "Figure 5 at 10%",
        "With 10%, detections outnumber immunisations for both strategies",
        f"the higher of the two values of {part}",
        max((immunised(hub(0.1)), immunised(random(0.1))), key=lambda each: each.high),
        searched,
        high=0.5,
    )
    yield judge(
        "Figure 5: fewer recovered",
        "With 30%, fewer nodes end recovered under hub than under random immunisation",
        "the excess of recovered nodes under random immunisation",
        mean(recovered(random(0.3)) - recovered(hub(0.3))),
        searched,
        low=0,
    )


def _hub_gain(trials: Trials, share: float, reading: Scenario) -> Estimate:
    return mean(trials.level(random(share, reading)) - trials.level(hub(share, reading)))


def _noting(verdict: Verdict, note: str) -> Verdict:
    return replace(verdict, reason=f"{verdict.reason} {note}")
