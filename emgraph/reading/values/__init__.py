"""Reading labels, times and amounts from their cells, and choosing rows by them."""
