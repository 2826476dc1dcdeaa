"""Everything that touches numba or llvmlite.

Only `internals` uses more than numba's public interface. It only ever saves time: it is imported
where a failure can be caught, and plain numba then does the same work.
"""
