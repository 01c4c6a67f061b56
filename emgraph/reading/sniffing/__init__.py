"""Working out from the first lines of a file what it is, and how it was saved."""
