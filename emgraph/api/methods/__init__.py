"""The public methods of ``Graph``, a file for each family of queries."""
