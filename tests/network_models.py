"""Models with [flows] and a degree, which the tests of stochastic runs share."""

from epiproof.analytic.reading.files import model_from_tables


def flows(rates, initial=None, **tables):
    return model_from_tables(
        {
            "infected": ["I"],
            "classes": {"values": "1..9"},
            "definitions": {"Theta": "mean(k*I)/mean(k)"},
            "flows": rates,
            "initial": initial or {"I": 0.3, "S": "1 - I"},
            **tables,
        }
    )


def flow_sis(initial=None, **tables):
    return flows({"S -> I": "0.05*k*S*Theta", "I -> S": "0.2*I"}, initial, **tables)
