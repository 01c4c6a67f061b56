"""The NetworkX back end. Every ``import networkx`` runs this file, so it imports nothing."""


def get_info() -> dict[str, object]:
    """What NetworkX shows in its docstrings, and the settings in ``nx.config.backends.emgraph``."""
    return {
        "backend_name": "emgraph",
        "project": "emgraph",
        "package": "emgraph",
        "short_summary": "Cliques, cores, cycles and components, also of graphs larger than RAM.",
        "default_config": {"memory": None, "threads": None, "tmp_dir": None},
        "functions": {
            "connected_components": {},
            "number_connected_components": {},
            "is_connected": {},
            "node_connected_component": {},
            "weakly_connected_components": {},
            "number_weakly_connected_components": {},
            "is_weakly_connected": {},
            "strongly_connected_components": {},
            "number_strongly_connected_components": {},
            "is_strongly_connected": {},
            "core_number": {},
            "find_cliques": {},
            "k_core": {},
            "simple_cycles": {"additional_docs": "``length_bound`` must be given, and at most 16."},
            "triangles": {},
        },
    }
