"""Judge by their contents which two columns are the ends.

The *usual* pair is the first two columns that may be vertices. It stays while it is plausible and
nothing beats it. A pair that stands out replaces it, and where none does the table is refused.
"""

from typing import Literal, NamedTuple

from emgraph.reading.columns.names import names_measure, names_row
from emgraph.reading.columns.pairings import Pairing, all_pairings, unbeaten
from emgraph.reading.columns.profiles import Profile, TableSample

_FEW_ROWS = 20


class Verdict(NamedTuple):
    """The pair to read, or after a refusal the one that is most likely meant."""

    certainty: Literal["shown", "default", "guess", "refused"]
    pair: Pairing | None

    @property
    def refused(self) -> bool:
        return self.certainty == "refused"


def judge(table: TableSample, usual: Pairing, *, discredited: bool = False) -> Verdict:
    """``discredited`` says that the usual pair is known to be something else, such as a period."""
    flawed = discredited or _is_flawed(usual)
    pairs = all_pairings(table)
    pairs = [pair for pair in pairs if not (discredited and set(pair.ends) & set(usual.ends))]
    if not flawed and usual.is_alike:
        pairs = [pair for pair in pairs if not _describes(pair, usual)]
    if _are_measures(pairs, usual):
        pairs = [pair for pair in pairs if pair.one.kind == "text" or pair.is_directed]
    verdict = _weighed(table, usual, pairs, flawed, discredited)
    if verdict.pair is usual and not (verdict.refused or usual.named):
        return _second_look(table, verdict, pairs, flawed)
    return verdict


def _second_look(
    table: TableSample, verdict: Verdict, pairs: list[Pairing], flawed: bool
) -> Verdict:
    """The usual pair has stayed, but a pair that was put down to chance may lack chance's loops."""
    usual = verdict.pair
    assert usual is not None
    for pair in pairs if usual.is_handful else ():  # The usual pair may be the banks of accounts.
        is_finer = pair.size > usual.size and not set(pair.ends) & set(usual.ends)
        if is_finer and pair.overlaps and usual.follows_from(pair):
            return Verdict("refused", pair)
    least = max(0.2, usual.jaccard * (1 if usual.loops else 1.5))
    rivals = [p for p in pairs if p.shared > 1 and p.jaccard >= least and p.loops_avoided]
    if rivals := [p for p in rivals if not (p.is_same(usual) or p.is_period)]:
        likelier = [pair for pair in rivals if _is_likelier(pair, usual, flawed)]
        rival = max(likelier, key=lambda pair: pair.loops_avoided, default=None)
        return Verdict("refused", rival) if rival else Verdict("guess", usual)
    spare = [c for c in table.columns if c.at not in usual.ends and c.holds_labels]
    spare = [c for c in spare if not (c.is_rating or c.is_epoch or names_measure(c.name))]
    has_alike = any(not (p.is_same(usual) or p.one.is_rating or p.other.is_rating) for p in pairs)
    if not usual.is_alike and (len(spare) > 1 or (flawed and has_alike)):
        return Verdict("guess", usual)
    is_small = table.rows < _FEW_ROWS
    if any(_is_as_likely(p, usual, is_small) for p in all_pairings(table, alike=not is_small)):
        return Verdict("guess", usual)
    return verdict


def _is_likelier(pair: Pairing, usual: Pairing, flawed: bool) -> bool:
    """Whether a pair without loops has more in common than an id has with a small weight."""
    if pair.one.is_index or pair.other.is_index:
        return False
    if (pair.loops_avoided >= 4 and pair.jaccard >= 0.3) or (flawed and pair.jaccard >= 0.4):
        return True
    if usual.is_alike and not (usual.loops or usual.repeats):
        return False
    is_apart = not set(pair.ends) & set(usual.ends)
    if pair.one.kind == "text":
        return not _are_namesakes(pair, usual)
    if pair.is_striking or min(pair.one.numbers, default=0) > 100:
        return True
    if is_apart or (usual.repeats and not usual.is_alike):
        return pair.jaccard >= 0.4
    return pair.jaccard >= 0.7 and len(pair.rows) >= 8 and not usual.is_alike


def _are_namesakes(pair: Pairing, usual: Pairing) -> bool:
    """Whether one of two columns of words shares a few with a third, as actors do with roles."""
    is_beside = bool(set(pair.ends) & set(usual.ends)) and pair.jaccard < 0.3
    return is_beside and usual.one.kind == usual.other.kind == "text"


def _is_as_likely(pair: Pairing, usual: Pairing, is_small: bool) -> bool:
    """Whether nothing shows a pair to be worse than the usual one. A few rows show very little."""
    if pair.is_same(usual) or pair.loops or pair.one.kind != pair.other.kind:
        return False
    if not (is_small or pair.is_varied):
        return False
    has_merit = pair.shared or (pair.is_alike and pair.is_varied)
    if usual.is_simple_graph and len(usual.rows) >= 8 and not has_merit:
        return False
    targets = usual.other
    if pair.is_matched or (targets.is_index and not usual.one.is_index):
        return True
    least = 0.3 if usual.shared > 2 else 0.5
    is_clear = usual.is_simple_graph and usual.jaccard >= max(least, 2 * pair.jaccard)
    return not is_clear and (is_small or targets.is_sorted or targets.is_lopsided)


def _weighed(
    table: TableSample, usual: Pairing, pairs: list[Pairing], flawed: bool, discredited: bool
) -> Verdict:
    pairs = [pair for pair in pairs if not _is_coincidence(pair, usual, flawed)]
    best = unbeaten([pair for pair in pairs if pair.is_convincing], usual)
    others = [pair for pair in pairs if not pair.is_same(usual) and pair.is_varied]

    if not any(pair.named for pair in best) and (verdict := _after_index(table, usual)):
        return verdict
    if any(pair.is_same(usual) for pair in best):
        richer = [pair for pair in [*best, *others] if pair.may_outweigh(usual)]
        is_small = richer and (usual.is_handful or 2 * usual.size <= min(richer[0].size, 24))
        if is_small and not (usual.is_simple_graph and richer[0].one.kind == "integer"):
            return Verdict("refused", richer[0])
        by_chance = usual.one.kind == "integer" and not (usual.is_matched or usual.is_striking)
        if by_chance and richer and richer[0].overlaps and richer[0].one.kind == "text":
            return Verdict("refused", richer[0])
        if len(best) > 1 or richer:
            return Verdict("guess", usual)
        return Verdict("default" if by_chance and others and not usual.named else "shown", usual)
    if len(best) == 1 and _stands_out(best[0], usual, flawed, others, table):
        return Verdict("shown" if best[0].named else "guess", best[0])
    if threats := [pair for pair in best if flawed or not _is_beside_the_point(pair, usual)]:
        return Verdict("refused", threats[0])
    if discredited or not usual.holds_labels:
        return _without_labels(table, usual, others)
    # The first rows of a sparse graph show no overlap, but still two columns of one kind.
    for pair in others:
        is_no_better = usual.one.at in pair.ends or (usual.repeats_avoided and not pair.shared)
        if table.rows < _FEW_ROWS and is_no_better and not pair.named:
            continue
        if flawed or (pair.one.kind == "text" and usual.one.is_handful):
            return Verdict("refused", pair)
        if _is_better_matched(pair, usual):
            return Verdict("refused", pair)
    doubts = [pair for pair in [*others, *best] if not _is_lesser(pair, usual)]
    return Verdict("guess" if doubts else "default", usual)


def _after_index(table: TableSample, usual: Pairing) -> Verdict | None:
    """Row numbers overlap with any small ids. The ends may then be the next two columns."""
    if usual.ends != (0, 1) or not usual.one.is_index or usual.named or table[2].kind != "integer":
        return None
    pair = Pairing(table, 1, 2)
    if pair.common_range < 0.7 or names_measure(pair.other.name) or pair.is_copy:
        return None
    # A tree or a path is listed by vertex, each with its parent or its successor.
    steps = {b - a for a, b in zip(usual.one.numbers, usual.other.numbers, strict=False)}
    is_tree = max(steps, default=0) < 0 or len(steps) == 1
    if not pair.is_varied:
        is_small_graph = pair.size >= 5 and table.rows >= max(8, pair.size + 1) and not pair.loops
        return Verdict("refused", pair) if is_small_graph and not is_tree else None
    if pair.jaccard > usual.jaccard:
        return Verdict("guess" if pair.jaccard >= 0.5 else "refused", pair)
    return Verdict("refused", pair) if pair.is_matched or not is_tree else None


def _describes(pair: Pairing, usual: Pairing) -> bool:
    """Whether a pair holds facts about the usual pair's vertices, such as their names or ages."""
    if set(pair.ends) & set(usual.ends) or pair.size > usual.size:
        return False
    are_twins = pair.named and not pair.is_directed and pair.one.kind == "integer"
    return (are_twins and not pair.is_striking and usual.is_varied) or pair.follows_from(usual)


def _are_measures(pairs: list[Pairing], usual: Pairing) -> bool:
    """Whether two columns of words are followed by many like integers, as in BLAST's hits."""
    if not usual.one.kind == usual.other.kind == "text" or usual.is_one_thing:
        return False
    if usual.one.is_handful or usual.other.is_handful or usual.other.is_hash:
        return False
    numeric = [pair for pair in pairs if pair.one.kind == pair.other.kind == "integer"]
    columns = {end for pair in numeric for end in pair.ends}
    return len(columns) > 3 and not any(pair.is_striking for pair in numeric)


def _is_better_matched(pair: Pairing, usual: Pairing) -> bool:
    """Whether two columns of integers are spread alike, and the usual two are not."""
    if not pair.is_matched or usual.is_matched or usual.lists_neighbours:
        return False
    if usual.other.at in pair.ends:  # The first column may be a time step.
        return usual.common_range < 0.5 and usual.one.is_sorted and len(pair.rows) >= 100
    if usual.one.at in pair.ends:
        # The column that it would replace must be poorer, as the relations between things are.
        is_poorer = 4 * len(usual.other.distinct) <= len(pair.other.distinct)
        return usual.common_range < 0.5 and (is_poorer or usual.other.is_epoch)
    return pair.size > usual.size and not usual.is_alike


def _is_lesser(pair: Pairing, usual: Pairing) -> bool:
    """Whether integers have fewer values than two like columns before them, as weights do."""
    if pair.named or pair.one.kind != "integer" or pair.is_striking:
        return False
    apart = min(pair.ends) > max(usual.ends)
    return apart and pair.size < usual.size and (usual.is_alike or usual.lists_neighbours)


def _without_labels(table: TableSample, usual: Pairing, others: list[Pairing]) -> Verdict:
    """Nothing is convincing, and the usual pair holds dates, fractions or the like."""
    if others:
        return Verdict("refused", others[0])
    # Ids may have a point in them, as arXiv's do, but then both ends have one.
    if usual.one.kind == usual.other.kind == "fraction" and not table.is_typed:
        return Verdict("default" if usual.shared or usual.ends == (0, 1) else "guess", usual)
    unlike = all_pairings(table, alike=False)
    fails = any(not c.has_cells or c.kind == "fraction" for c in (usual.one, usual.other))
    if {usual.one.kind, usual.other.kind} == {"empty"} or (table.is_typed and fails and not unlike):
        return Verdict("default", usual)  # Reading it gives the error that says the most.
    unlike = [
        pair for pair in unlike if _may_be_vertices(pair.one) and _may_be_vertices(pair.other)
    ]
    return Verdict("refused", unlike[0] if unlike else None)


def _is_flawed(usual: Pairing) -> bool:
    """Whether one of the columns holds a measure, the ids of the rows, a category, or little."""
    one, other = usual.one, usual.other
    if not usual.holds_labels or usual.is_copy or 2 * len(usual.rows) <= len(one.cells):
        return True
    if one.is_epoch != other.is_epoch and (one.is_epoch or other.is_clock):
        return True
    if names_measure(one.name) or names_measure(other.name):
        return True
    if names_row(one.name) and one.is_unique:
        return True
    if usual.overlaps or usual.repeats_avoided >= 1.5:
        return False
    if usual.is_one_thing or (other.is_hash and not usual.is_alike):
        return True
    if one.is_unique and (one.is_sorted or one.kind == "text") and not usual.is_alike:
        return True
    # A sorted list starts with a few sources, and their targets rise.
    if one.is_handful and one.kind == "text" and not one.is_like_hubs_of(other):
        return True
    if other.is_serial and not (one.is_sorted and one.is_like_hubs_of(other)):
        return True
    return other.is_handful and (
        other.kind == "text" or other.is_rating or len(other.distinct) == 1
    )


def _is_coincidence(pair: Pairing, usual: Pairing, flawed: bool) -> bool:
    """Whether two columns of integers are alike only as weights, counts and ids all are."""
    if pair.named or pair.is_same(usual) or not pair.one.kind == pair.other.kind == "integer":
        return False
    extra = [column for column in (pair.one, pair.other) if column.at not in usual.ends]
    has_source = usual.one.at in pair.ends
    if any(column.is_index for column in extra):
        return True
    if any(column.is_rating for column in extra):
        tiny_graph = pair.one.is_rating and pair.other.is_rating and pair.size > 5
        tiny_graph = tiny_graph and pair.jaccard >= 0.5
        # A layer or a time step stands before each end several times.
        is_step = usual.one.is_sorted and usual.one.is_handful and not has_source
        is_step = is_step and usual.repeats >= 0.2 * len(usual.rows) and not pair.loops
        return not (tiny_graph and (flawed or is_step))
    if flawed or (pair.is_striking and not (usual.is_alike or usual.shared)):
        return False
    if usual.lists_neighbours and usual.shared and len(extra) == 1:
        return True
    if usual.one.kind == usual.other.kind == "text" and usual.is_alike and not usual.is_handful:
        return True
    # The first rows of a sorted list have its first few sources only, and these are small.
    if usual.one.is_sorted and (has_source or (usual.other.is_serial and len(extra) == 1)):
        return True
    return len(pair.one.values) < 8 or pair.common_range < 0.7


def _is_beside_the_point(pair: Pairing, usual: Pairing) -> bool:
    """Whether a pair overlaps, but is too weak to unseat a usual pair that has no flaw."""
    if pair.named or (pair.is_striking and not (usual.is_alike or usual.shared)):
        return False
    has_source = usual.one.at in pair.ends
    is_weak = has_source or pair.jaccard < 0.3 or pair.loops or usual.named
    if pair.one.kind == "integer" and is_weak:
        return True
    if pair.one.kind == "integer" and usual.is_varied and usual.one.at + usual.other.at == 1:
        return usual.other.at not in pair.ends
    if (has_source or usual.is_alike) and _are_namesakes(pair, usual):
        return True
    # What is left may be the towns of buyer and seller.
    if usual.is_alike and pair.size < usual.size and not set(pair.ends) & set(usual.ends):
        return True
    return pair.is_handful and 2 * pair.size <= usual.size


def _stands_out(
    best: Pairing, usual: Pairing, flawed: bool, others: list[Pairing], table: TableSample
) -> bool:
    if any(pair.may_outweigh(best) for pair in others):
        return False
    if best.is_handful or not best.named:
        # Two columns of a few currencies overlap too, while customers and shops do not.
        rest = [c for c in table.columns if _may_be_vertices(c) and c.at not in best.ends]
        if sum(len(column.distinct) > best.size for column in rest) > 1:
            return False
    if best.named:
        return flawed or best.overlaps or best.size >= usual.size
    if best.one.kind == "integer":  # Integers overlap by chance far more often than words do.
        if table.rows < _FEW_ROWS and len(all_pairings(table)) > 1 and not best.is_striking:
            return False
        return flawed and best.jaccard >= (0.25 if best.common_range >= 0.5 else 0.5)
    is_triple = not usual.shared and best.ends == (usual.one.at, usual.other.at + 1)
    return flawed or is_triple


def _may_be_vertices(column: Profile) -> bool:
    is_row_id = column.is_serial or (column.is_unique and column.kind == "text")
    return column.holds_labels and not (is_row_id or column.is_epoch or names_measure(column.name))
