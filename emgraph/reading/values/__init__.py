"""From the cells of a table to typed values: ``--define``, ``--where``, times and amounts.

Readers see ``selection``, and ``selector`` carries it out. From there, read ``scope`` (names),
``typed_columns`` (batches), ``column_reader`` (exact parsing) and ``kept_columns``. For SQL, read
``kinds``, ``expression``, ``rewriting`` and ``views``. The other files check labels.

- A column is *textual* if its strings come from a file without types, such as a CSV file.
- Its *kind* is number, time, boolean or text. Its *meaning* lists the kinds that its values allow.
- A *convention* is one of two ways to read text: day or month first, or decimal point or comma.
  Until a row rules one out, a batch has two *readings*, one for each.
- A *view* is the array in which DuckDB gets a column at one place in an expression.
"""
