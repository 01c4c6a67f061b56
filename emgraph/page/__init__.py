"""One self-contained HTML page about a result.

A query first sums up its result, in bounded memory, as ``findings``: counts, leading vertices and a
few results to draw. ``digests``, ``choosing``, ``neighbourhoods``, ``top_rings`` and ``cases`` help
with that. ``document`` then lays the findings out, with ``drawings`` and ``case_sections``.
"""
