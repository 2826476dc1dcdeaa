"""Zhao and Liu: a delayed SIQS model on scale-free networks."""
