"""Run a baseline that was written for DuckDB 1, under any version: SCRIPT [ARGUMENT]...

It prints its answer with a relation's ``fetchone``, which DuckDB 2 lacks.
"""

import runpy
import sys

import duckdb

if __name__ == "__main__":
    if not hasattr(duckdb.DuckDBPyRelation, "fetchone"):
        duckdb.DuckDBPyRelation.fetchone = lambda relation: relation.limit(1).fetchall()[0]
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")
