"""Reads the tables of a model file."""
