"""Proofs by ball arithmetic, from the exact values of the parameters."""
