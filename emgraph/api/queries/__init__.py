"""The declaration of each query. ``emgraph.api.query`` says what a declaration holds."""

from emgraph.api.queries.cliques import KCliques, MaximalCliques
from emgraph.api.queries.components import Components
from emgraph.api.queries.cycles import Cycles
from emgraph.api.queries.edges import Edges
from emgraph.api.queries.ordering import CoreNumbers, Order
from emgraph.api.queries.rings import TimedRings
from emgraph.api.query import Query

QUERIES: tuple[type[Query], ...] = (
    MaximalCliques,
    KCliques,
    Cycles,
    TimedRings,
    Components,
    Order,
    CoreNumbers,
    Edges,
)
"""Each is a command, and a step of a job. The help lists them in this order."""
