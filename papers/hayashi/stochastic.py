"""The paper's stochastic part: the (α, β) network, and the SHIR process of Figures 4 and 5."""

from __future__ import annotations

from concurrent.futures import Executor

from epiproof.numeric.progress import Progress, silent
from epiproof.papers.hayashi import stochastic_claims as claims
from epiproof.papers.hayashi import stochastic_figures as figures
from epiproof.papers.hayashi.shir_trials import (
    AFRESH,
    GROWING,
    LEAST_PEAK,
    MAILING_ONCE,
    SHARES,
    UNTREATED,
    Trials,
    hub,
    random,
    run_trials,
)
from epiproof.papers.reproduction import Reproduction
from epiproof.reports.document.blocks import Bullets, Paragraph, Section, Table
from epiproof.verify.statistics import CONFIDENCE, Estimate, mean

_TRIALS, _QUICK_TRIALS = 100, 8
_INTERVALS = f"with {CONFIDENCE:.0%} intervals"
_CHOICES = (
    "A day has this order: growth, immunisation, detection, execution, mailing. Hidden and "
    "infectious nodes both detect. The five sources are infectious, with one virus each.",
    "An infectious node mails each partner once, including those that it gains later. "
    "In the reading “one day”, it mails only on the day that it turns infectious.",
    "Every 30 days, further nodes are chosen until the stated share of the present nodes has been, "
    "so both strategies spend the same doses. In the reading “afresh”, that share is chosen anew "
    "each time. A dose given to a recovered node is lost. The first reading was taken because "
    "it fits the paper's account of Figure 5, so the verdicts on that figure are a weak test.",
    "Means are over all trials, not only those in which prevalence recurs.",
)


def reproduce(
    quick: bool = False, progress: Progress = silent, executor: Executor | None = None
) -> Reproduction:
    trials = run_trials(_QUICK_TRIALS if quick else _TRIALS, progress, executor)
    verdicts = (
        *claims.network_verdicts(trials),
        *claims.recurrence_verdicts(trials),
        *claims.immunisation_verdicts(trials),
        *claims.recovery_verdicts(trials),
    )
    opening = (
        "The paper leaves the rules below open. Its effects depend on them, so the tables give "
        "other readings too, and a result against the paper is called inconclusive, not refuted."
    )
    process = (
        Paragraph(opening),
        Bullets(_CHOICES),
        figures.figure_4(trials),
        figures.mailing_figure(trials),
        _recurrence_table(trials),
        _immunisation_table(trials),
        figures.figure_5(trials),
    )
    blocks = (
        Section("The (α, β) network", (figures.degree_figure(trials),)),
        Section("The SHIR process", process),
    )
    return Reproduction("E-mail viruses on a growing network", verdicts, blocks)


def _recurrence_table(trials: Trials) -> Table:
    rows = []
    for scenario in UNTREATED:
        depth, alive = trials.depth(scenario), trials.infected(scenario)[:, -1] > 0
        events = (alive, depth <= claims.WAVE, depth <= claims.SILENCE)
        rows.append(
            (
                "growing" if scenario.growth else f"closed, {scenario.first_nodes:,}",
                "goes on" if scenario.keeps_mailing else "one day",
                f"{scenario.execution}, {scenario.detection}",
                *(_percent(claims.share_of(each)) for each in events),
            )
        )
    caption = (
        f"Percent of {trials.count} trials, {_INTERVALS}. Infection persists if it is there on day "
        f"400. It recurs if a trough is at most half of peaks of {LEAST_PEAK} nodes or more on "
        "both sides, and does so from silence if the trough is at most a tenth of them."
    )
    return Table(
        ("Network", "Mailing", "λ, δ", "Persists", "Recurs", "From silence"), rows, caption
    )


def _percent(share: Estimate) -> str:
    return f"{100 * share.value:.0f} ({100 * share.low:.0f} to {100 * share.high:.0f})"


def _immunisation_table(trials: Trials) -> Table:
    rows = []
    for name, reading in (("as chosen", GROWING), ("one day", MAILING_ONCE), ("afresh", AFRESH)):
        for share in SHARES:
            hubs, others = (trials.level(each(share, reading)) for each in (hub, random))
            cells = (mean(samples).brief() for samples in (hubs, others, others - hubs))
            rows.append((name, f"{share:.0%}", *cells))
    caption = (
        f"Infected nodes over days 201 to 400, in {trials.count} trials, {_INTERVALS}. "
        f"Without immunisation there are {mean(trials.level(GROWING)).brief()}."
    )
    return Table(("Reading", "Share", "Hubs", "At random", "Advantage of hubs"), rows, caption)
