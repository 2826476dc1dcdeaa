"""Degree distributions and epidemics on growing networks, numerically."""
