"""Models with known answers, which tests of several layers use."""

from support import model


def tuberculosis(**tables):
    return model(
        {
            "S": "d - d*S - b1*S*I",
            "L": "b1*S*I + b2*T*I - (d + nu + r1)*L + p*r2*I",
            "I": "nu*L - (d + r2)*I",
            "T": "r1*L + (1 - p)*r2*I - d*T - b2*T*I",
        },
        ["L", "I"],
        parameters={"b1": 3, "b2": 1, "d": 0.1, "nu": 0.5, "r1": 1, "r2": 2, "p": 0.2},
        initial={"S": 0.99, "I": 0.01},
        **tables,
    )


def vector_host():
    return model({"I": "2*(1-I)*V - 1.1*I", "V": "3*(1-V)*I - 0.5*V"}, ["I", "V"])


def two_strains():
    return model(
        {"I1": "2*I1*S - 1.1*I1", "I2": "3*I2*S - 2.1*I2"},
        ["I1", "I2"],
        definitions={"S": "1 - I1 - I2"},
    )


def four_by_four_delay():
    return model(
        {
            "a": "-a + 3*a(t-1) + 3*b(t-1) + 3*c(t-1) + 3*d(t-1)",
            "b": "b - 1.5*b(t-1)",
            "c": "-10*c - 4*d + 3*c(t-1) - 5*d(t-1)",
            "d": "4*c - 10*d + 5*b(t-1) + 5*c(t-1) + 5*d(t-1)",
        }
    )


def wright(a=1, **tables):
    return model({"x": "-a*x(t-1)*(1+x)"}, parameters={"a": a}, initial={"x": 0.1}, **tables)


def fixed_immunity(w=5, **tables):
    return model(
        {"S": "-2*S*I + I(t-w)", "I": "2*S*I - I", "R": "I - I(t-w)"},
        ["I"],
        parameters={"w": w},
        initial={"I": 0.01, "R": "w*I", "S": "1 - I - R"},
        **tables,
    )


def closed_sir(beta=0.5, **tables):
    return model(
        {"S": "-beta*S*I/N", "I": "beta*S*I/N - gamma*I", "R": "gamma*I"},
        ["I"],
        parameters={"beta": beta, "gamma": 0.2, "N": 1000},
        initial={"I": 10, "S": "N - I"},
        **tables,
    )


def sis(beta=2, **tables):
    return model(
        {"S": "gamma*I - beta*S*I", "I": "beta*S*I - gamma*I"},
        ["I"],
        parameters={"beta": beta, "gamma": 1},
        initial={"I": 0.01, "S": "1 - I"},
        **tables,
    )


def backward(beta=0.8, **tables):
    """Contacts rise with prevalence: β(1 + cI)(1 − I) = 1 has a fold at β = 4c/(1 + c)²."""
    return model(
        {"S": "I - beta*(1 + c*I)*S*I", "I": "beta*(1 + c*I)*S*I - I"},
        ["I"],
        parameters={"beta": beta, "c": 4},
        initial={"I": 0.01, "S": "1 - I"},
        **tables,
    )


def latent_delay(mu=0.02, **tables):
    return model(
        {
            "S": "mu - new - mu*S",
            "E": "new - exp(-mu*tau)*new(t - tau) - mu*E",
            "I": "exp(-mu*tau)*new(t - tau) - (gamma + mu)*I",
            "R": "gamma*I - mu*R",
        },
        ["E", "I"],
        parameters={"beta": 0.6, "gamma": 0.2, "mu": mu, "tau": 4},
        definitions={"new": "beta*S*I"},
        initial={"I": 0.01, "S": 0.99},
        **tables,
    )


def network_sis(n=20, beta=0.3, **tables):
    return model(
        {"S": "gamma*I - beta*k*S*Theta", "I": "beta*k*S*Theta - gamma*I"},
        ["I"],
        parameters={"beta": beta, "gamma": 1, "n": n},
        classes={"values": "1..n", "weight": "k^-2"},
        definitions={"Theta": "mean(k*I)/mean(k)"},
        initial={"I": 0.01, "S": "1 - I"},
        **tables,
    )


def network_strains():
    """Two strains whose infectivities favour different degrees."""
    return model(
        {"A": "a*k*(1-A-B)*mean(A) - A", "B": "b*(1-A-B)*mean(B/k)/k - B"},
        ["A", "B"],
        parameters={"a": 0.6, "b": 5},
        classes={"values": [1, 8]},
    )


def age_groups(contacts=((3, 1), (0.5, 2))):
    return model(
        {"S": "g*I - b*S*mix(C, I)", "I": "b*S*mix(C, I) - g*I"},
        ["I"],
        parameters={"b": 0.5, "g": [1, 0.5], "C": [list(row) for row in contacts]},
        classes={"index": "i", "values": "1..2"},
        initial={"I": 0.01, "S": "1 - I"},
    )


def transcendental():
    return model(
        {"S": "m - S*(1 - exp(-b*I)) - m*S", "I": "S*(1 - exp(-b*I)) - (g + m)*I"},
        ["I"],
        parameters={"b": 2, "g": 0.5, "m": 0.1},
        initial={"S": 0.9, "I": 0.1},
    )
