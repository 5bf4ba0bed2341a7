"""Documents as data, and their text, Markdown, LaTeX and HTML. It computes nothing."""
