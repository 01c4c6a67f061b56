"""A table in a DuckDB or SQLite file. The file is only read, and nothing that it holds is run."""
