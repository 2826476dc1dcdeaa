"""The checker: the only code that can say `proved`, `certified` or `complete`.

It starts from the model's own equations, and checks again whatever a certificate suggests. sympy
is its syntax, and FLINT its arithmetic. `judge.py` is the way in.
"""
