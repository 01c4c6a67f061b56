"""The names that ``--format`` accepts."""

TABLE_FORMATS = ("edgelist", "snap", "csv", "tsv")
DATABASE_FORMATS = ("duckdb", "sqlite")

FORMATS = (
    *TABLE_FORMATS,
    "konect",
    "mtx",
    "dimacs",
    "pace",
    "metis",
    "quick-cliques",
    "counted",
    "pajek",
    "gml",
    "graphml",
    "gexf",
    "sif",
    "adjlist",
    "dot",
    "matrix",
    "incidence",
    "json",
    "jsonl",
    "xlsx",
    "npy",
    "npz",
    "parquet",
    "arrow",
    *DATABASE_FORMATS,
)
MATRIX_FORMATS = ("matrix", "incidence")
