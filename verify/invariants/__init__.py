"""Property tests that are generated from a model."""
