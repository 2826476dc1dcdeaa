"""Graph generators and exact stochastic processes on graphs."""
