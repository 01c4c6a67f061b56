"""Tables, whose rows are edges: text, Parquet and Arrow."""
