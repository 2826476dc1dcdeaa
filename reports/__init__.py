"""Renders results; computes nothing. Internal."""
