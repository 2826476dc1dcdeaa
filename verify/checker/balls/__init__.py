"""The rules at one point of parameter space, by exact and ball arithmetic."""
