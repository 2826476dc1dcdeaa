"""Root location, certificates, claims, counterexamples and boundaries. Internal."""
