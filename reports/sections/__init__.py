"""Each kind of result as the blocks of a document."""
