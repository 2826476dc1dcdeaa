"""The numbers that the integrator carries from step to step, in a record that it can change."""

from __future__ import annotations

from typing import TypeAlias

import numpy as np

Clock: TypeAlias = np.record

_FIELDS = np.dtype(
    [
        ("t", float),
        ("h", float),
        ("margin", float),  # keeps points off the ends of the step, where the model may jump
        ("wanted", float),  # the length of the next step, before it is fitted to a stop
        ("last_h", float),  # of the last accepted step; 0 if it says nothing about the next
        ("guide_h", float),  # of the attempt whose stages are at hand; 0 if they are no guide
        ("last_error", float),
        ("max_h", float),
        ("rtol", float),
        ("negligible", float),  # a size far below every compartment's at the start
        ("peak", float),  # the largest size of any compartment so far
        ("longest", float),  # delay
        ("memory", float),  # the longest delay that reaches a computed step
        ("history_end", float),  # until then the history must be supplied for each attempt
        ("points", np.intp),  # AT_NODES or AT_PROBES
        ("has_history", np.intp),  # whether Past.history is filled in for this attempt
        ("oldest", np.intp),
        ("stored", np.intp),
        ("stop", np.intp),
        ("output", np.intp),
        ("steps", np.intp),
        ("failures", np.intp),  # since the last accepted step
        ("forced", np.intp),  # steps in a row that were too short to shorten
        ("is_undefined", np.intp),  # whether the last attempt met a rate that is not finite
        ("iterations", np.intp),
        ("struggles", np.intp),  # attempts whose length Newton's method limited, not the error
    ]
)
CLOCK = np.dtype((np.record, _FIELDS))  # a record's fields are attributes in Python too
