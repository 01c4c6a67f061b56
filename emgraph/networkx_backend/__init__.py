"""The NetworkX back end. Every ``import networkx`` runs this file, so it imports nothing."""


def get_info() -> dict[str, object]:
    """What NetworkX shows in its docstrings, and the settings in ``nx.config.backends.emgraph``."""
    return {
        "backend_name": "emgraph",
        "project": "emgraph",
        "package": "emgraph",
        "short_summary": "Maximal cliques and core numbers, also of graphs larger than RAM.",
        "default_config": {"memory": None, "threads": None, "tmp_dir": None},
        "functions": {"core_number": {}, "find_cliques": {}},
    }
