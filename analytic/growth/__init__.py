"""From a growth rule to degree distributions, by characteristics."""
