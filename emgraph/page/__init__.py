"""One self-contained HTML page about a result.

A query sums up its result as ``findings``, with the help of ``digests``, ``choosing`` and
``neighbourhoods``. ``document`` lays those out, and ``drawings`` draws their pictures.
"""
