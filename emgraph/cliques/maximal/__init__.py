"""All maximal cliques. ``bron_kerbosch`` reads beside the paper, and ``algorithm`` runs it."""
