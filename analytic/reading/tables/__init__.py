"""Reads graphs and tables of degrees."""
