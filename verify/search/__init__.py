"""Looks for counterexamples."""
