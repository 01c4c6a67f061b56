"""The names that ``--format`` accepts."""

TABLE_FORMATS = ("edgelist", "snap", "csv", "tsv")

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
)
MATRIX_FORMATS = ("matrix", "incidence")
