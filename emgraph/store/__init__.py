"""From a reader's labels to a numbered graph, and that graph on disk.

``importing`` numbers the labels (``labels``, ``dictionary``, ``hash_table``) and builds the graph.
``shaping`` applies the options that change it (``two_mode``, ``projection``, ``dropping``).
``labelling`` turns the ids of a result back into labels. A store is a ``bundle`` of Parquet tables.
"""
