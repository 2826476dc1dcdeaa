"""Hayashi, Minoura and Matsukubo: oscillatory prevalence in growing networks."""
