"""Polynomials, signs and elimination. It knows nothing of epidemics."""
