"""A plain list of edges, each in a layer: a snapshot's index, a time, or 0 in a static graph."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tempodense.kernels.arrays import Longs, Mask, Nodes


class Edges(NamedTuple):
    """Parallel arrays with `src < dst`. Repeats are allowed. It needs no Numba."""

    src: Nodes
    dst: Nodes
    layer: Longs

    @classmethod
    def of(cls, src: ArrayLike, dst: ArrayLike, layer: ArrayLike = 0) -> Edges:
        """Order the two ends of each edge and drop self-loops."""
        a, b = np.asarray(src, np.int32), np.asarray(dst, np.int32)
        layers = np.broadcast_to(np.asarray(layer, np.int64), a.shape)
        return cls(np.minimum(a, b), np.maximum(a, b), layers).take(a != b)

    @classmethod
    def concat(cls, parts: Sequence[Edges]) -> Edges:
        if len(parts) == 1:
            return parts[0]
        return cls(*map(np.concatenate, zip(cls.of([], []), *parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.src)

    def take(self, index: Any) -> Edges:
        """The edges at a mask, index array or slice."""
        if isinstance(index, np.ndarray) and index.dtype == np.bool_:
            index = np.flatnonzero(index)
        return Edges(self.src[index], self.dst[index], self.layer[index])

    def within(self, members: Mask) -> Edges:
        """The edges with both ends among `members`. Nodes keep their numbers."""
        return self.take(members[self.src] & members[self.dst])

    def flattened(self) -> Edges:
        """The same edges, all in layer 0."""
        return Edges(self.src, self.dst, np.zeros(self.size, np.int64))

    def pair_keys(self) -> Longs:
        """One number a pair, in the order of (src, dst)."""
        return self.src.astype(np.int64) << 32 | self.dst

    def degrees(self, nodes: int) -> Longs:
        """Each node's number of edges, over all layers and with repeats."""
        return np.bincount(self.src, minlength=nodes) + np.bincount(self.dst, minlength=nodes)

    def distinct(self) -> Edges:
        """Each (pair, layer) once, sorted by src, dst and layer."""
        if not self.size:
            return self
        first = int(self.layer.min())
        layer_bits = (int(self.layer.max()) - first).bit_length()
        node_bits = int(max(self.src.max(), self.dst.max())).bit_length()
        if 2 * node_bits + layer_bits > 63:
            ordered = self.take(np.lexsort((self.layer, self.pair_keys())))
            return ordered.take(run_starts(ordered.pair_keys()) | run_starts(ordered.layer))
        keys = self.src.astype(np.int64)
        keys <<= node_bits
        keys |= self.dst
        keys <<= layer_bits
        keys |= self.layer - first
        keys.sort()
        keys = keys[run_starts(keys)]
        layer = (keys & ((1 << layer_bits) - 1)) + first
        keys >>= layer_bits
        dst = (keys & ((1 << node_bits) - 1)).astype(np.int32)
        return Edges((keys >> node_bits).astype(np.int32), dst, layer)

    def by_layer(self) -> Edges:
        """The same edges sorted by layer. Those of one layer keep their order."""
        return self.take(stable_order(self.layer))

    def layers(self) -> Iterator[tuple[int, Edges]]:
        """Each layer that has edges, in order, with its edges."""
        ordered = self.by_layer()
        starts = np.flatnonzero(run_starts(ordered.layer)).tolist()
        for start, stop in zip(starts, [*starts[1:], self.size], strict=False):
            yield int(ordered.layer[start]), ordered.take(slice(start, stop))

    def renumbered(self) -> tuple[Nodes, Edges]:
        """The nodes that have an edge, ascending, and the edges with those nodes' positions."""
        top = int(max(self.src.max(initial=0), self.dst.max(initial=0))) + 1
        if top > 32 * self.size:
            ids = sorted_set(np.concatenate([self.src, self.dst]))
            ends = (np.searchsorted(ids, end).astype(np.int32) for end in (self.src, self.dst))
            return ids, Edges(next(ends), next(ends), self.layer)
        seen = mask_of(self.src, top)
        seen[self.dst] = True
        position = positions(seen)
        return members_of(seen), Edges(position[self.src], position[self.dst], self.layer)


def run_starts(ordered: NDArray[Any]) -> Mask:
    """True wherever a value differs from the one before it."""
    starts = np.ones(len(ordered), np.bool_)
    np.not_equal(ordered[1:], ordered[:-1], out=starts[1:])
    return starts


def sorted_set(values: NDArray[Any]) -> NDArray[Any]:
    """The distinct values, ascending. On large integer arrays it is faster than `np.unique`."""
    ordered = np.sort(values)
    return ordered[run_starts(ordered)]


def stable_order(keys: NDArray[Any]) -> Longs:
    """A stable argsort, in linear time where the keys span less than 2¹⁶."""
    if len(keys) and int(keys.max()) - int(keys.min()) < 1 << 16:
        keys = (keys - keys.min()).astype(np.uint16)
    return np.argsort(keys, kind="stable")


def mask_of(members: ArrayLike, nodes: int) -> Mask:
    mask = np.zeros(nodes, np.bool_)
    mask[np.asarray(members, np.int64)] = True
    return mask


def members_of(mask: Mask) -> Nodes:
    return np.flatnonzero(mask).astype(np.int32)


def positions(mask: Mask) -> Nodes:
    """For each member of `mask`, the number of members before it."""
    return np.cumsum(mask, dtype=np.int32) - np.int32(1)
