"""Counting, locating and certifying characteristic roots."""
