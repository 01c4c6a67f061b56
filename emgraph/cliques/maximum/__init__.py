"""The maximum cliques. Start at ``algorithm``, and then ``search`` and ``solver_kernel``."""
