"""Reads SBML."""
