"""The immutable model: expressions, delays, claims and errors. It imports nothing else of ours."""
