"""Generated numeric code, equilibria, integrators and stochastic runs. Internal."""
