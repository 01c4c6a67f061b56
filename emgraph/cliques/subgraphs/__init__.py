"""The subgraphs H(P,X) of the roots, built in batches that fit in memory. Start at ``calls``."""
