"""Hypothesis strategies and generated properties, for a user's own pytest suite."""
