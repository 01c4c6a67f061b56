"""A file for each suite. Its ``run(bench)`` yields tables, and its docstring is its help."""
