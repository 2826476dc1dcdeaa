"""Symbolic arguments for claims, valid for any number of classes."""
