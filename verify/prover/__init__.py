"""Looks for proofs. It may guess."""
