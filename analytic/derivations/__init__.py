"""Equilibria, R0 and the linearisation, in symbols."""
