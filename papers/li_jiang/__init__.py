"""Li and Jiang: SIS with birth and death on community networks."""
