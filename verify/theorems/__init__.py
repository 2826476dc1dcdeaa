"""States the standard theorems of a model, and decides them."""
