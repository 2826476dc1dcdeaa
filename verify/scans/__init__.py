"""Boundaries, sweeps and sensitivity: results along ranges of parameters."""
