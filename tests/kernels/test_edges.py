from hypothesis import given
from hypothesis import strategies as st

from tempodense.kernels.edges import Edges

NODES = st.integers(0, 5) | st.integers(0, 2**31 - 1)
LAYERS = st.integers(-2, 2) | st.integers(-(2**61), 2**61)
ROWS = st.lists(st.tuples(NODES, NODES, LAYERS), min_size=1, max_size=30)


def rows_of(edges):
    return list(zip(*(column.tolist() for column in edges), strict=True))


@given(ROWS)
def test_distinct_is_the_sorted_set_without_loops(rows):
    edges = Edges.of(*zip(*rows, *rows, strict=True))
    expected = sorted({(min(u, v), max(u, v), t) for u, v, t in rows if u != v})
    assert rows_of(edges.distinct()) == expected


@given(ROWS)
def test_renumbering_and_layers_lose_nothing(rows):
    edges = Edges.of(*zip(*rows, strict=True))
    ids, local = edges.renumbered()
    assert rows_of(Edges(ids[local.src], ids[local.dst], local.layer)) == rows_of(edges)
    by_layer = [row for _, part in edges.layers() for row in rows_of(part)]
    assert by_layer == sorted(rows_of(edges), key=lambda row: row[2])
