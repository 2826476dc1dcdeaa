"""One classical theorem to a file: its statement, its source, and a check of each hypothesis."""
