"""What the equations say before anything is solved: totals, stages, the region, infections."""
