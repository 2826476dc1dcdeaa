"""Parses expressions as people type them."""
