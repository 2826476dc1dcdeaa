"""A document as data, and its LaTeX and HTML forms."""
