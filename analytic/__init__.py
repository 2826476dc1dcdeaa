"""The immutable model, its parser and every symbolic derivation. Internal."""
