"""Components by PyArrow and SciPy, as a process of its own: CONNECTION FILE.

CONNECTION is weak or strong, and FILE is Parquet with the columns source and target. The last line
printed is the number of components.
"""

import sys

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from benchmarks.peers.cliques import finish


def main(connection: str, path: str) -> None:
    table = pq.read_table(path)
    ends = pa.chunked_array(table["source"].chunks + table["target"].chunks).dictionary_encode()
    ids = np.concatenate([chunk.indices.to_numpy() for chunk in ends.chunks])
    m, n = len(table), len(ends.chunks[-1].dictionary)
    matrix = coo_array((np.ones(m, bool), (ids[:m], ids[m:])), shape=(n, n))
    finish(int(connected_components(matrix, connection=connection)[0]))


if __name__ == "__main__":
    main(*sys.argv[1:])
