"""The continuous-degree method for growing networks."""
