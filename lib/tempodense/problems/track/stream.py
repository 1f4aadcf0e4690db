"""The graph as it moves from checkpoint to checkpoint, and the group that is watched in it."""

from __future__ import annotations

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from tempodense.kernels.arrays import Longs, Nodes
from tempodense.kernels.components import component_roots
from tempodense.kernels.edges import Edges, stable_order
from tempodense.kernels.graph import Graph
from tempodense.kernels.tracking.loads import among
from tempodense.problems.track.lifetimes import Lifetimes

NOBODY = np.empty(0, np.int32)
NO_LIFETIMES = Lifetimes(NOBODY, NOBODY, np.empty(0, np.int64), np.empty(0, np.int64))


class Checkpoint(NamedTuple):
    """A group at one time. `degrees` and `roots` go by position among the members."""

    members: Nodes
    degrees: Nodes
    roots: Nodes  # the least position in each member's connected part
    value: Fraction
    upper_bound: Fraction
    rested: bool = False  # the method did no search for it
    pairs: tuple[Nodes, Nodes] | None = None  # the edges inside, by position, if they are kept

    @property
    def edges(self) -> int:
        return int(self.degrees.sum()) // 2


@dataclass(frozen=True)
class Carried:
    """What a method needs to go on from a checkpoint: its graph and group, and its own arrays."""

    edges: Lifetimes = NO_LIFETIMES
    members: Nodes = field(default_factory=NOBODY.copy)
    memory: dict[str, np.ndarray] = field(default_factory=dict)


class Stream:
    """Numbers the lifetimes in order of arrival, the carried ones first.

    A step costs the changes plus the edges inside the group; `live` costs the whole graph only if
    edges have left since its last call.
    """

    def __init__(self, nodes: int, carried: Carried, new: Lifetimes, times: Longs) -> None:
        self.nodes, self.times, self.now = nodes, times, -1
        if new.start.max(initial=times[-1]) > times[-1]:
            new = new.take(new.start <= times[-1])
        born = np.searchsorted(times, new.start)
        self.edges = carried.edges.followed_by(new.take(stable_order(born)))
        self.src, self.dst = self.edges.src, self.edges.dst
        self._arrived = len(carried.edges.src) + _offsets(born, len(times))
        leaving = np.flatnonzero(self.edges.end <= times[-1])
        dies = np.searchsorted(times, self.edges.end[leaving])
        self._leaving, self._left = leaving[stable_order(dies)], _offsets(dies, len(times))

        self._present = np.ones(len(self.src), np.bool_)
        self._live, self._listed = np.arange(len(self.src)), len(carried.edges.src)
        self.size, self._has_gaps = len(carried.edges.src), False
        self._is_member, self._position = np.zeros(nodes, np.bool_), np.zeros(nodes, np.int32)
        self.members, self._inside = NOBODY, Edges.of([], [])
        self.watch(carried.members)

    def advance(self) -> None:
        """Go to the next checkpoint. A short-lived edge is in `arrivals` and in `departures`."""
        self.now += 1
        self.arrivals = np.arange(*self._arrived[self.now : self.now + 2])
        self.departures = self._leaving[slice(*self._left[self.now : self.now + 2])]
        self._present[self.departures] = False
        self._live[self._listed : self._listed + len(self.arrivals)] = self.arrivals
        self._listed += len(self.arrivals)
        self.size += len(self.arrivals) - len(self.departures)
        inside = Edges.concat([self._inside, self._among_members(self.arrivals)])
        if len(self.departures):
            self._has_gaps, inside = True, inside.take(self._present[inside.layer])
        self._inside = inside

    def present(self, edges: Longs) -> Longs:
        """Those of `edges`, which have arrived, that have not left."""
        return edges[self._present[edges]]

    def live(self) -> Longs:
        """The edges that exist now, ascending. The array is valid until the next step."""
        if self._has_gaps:
            live = self.present(self._live[: self._listed])
            self._live[: len(live)], self._listed, self._has_gaps = live, len(live), False
        return self._live[: self._listed]

    @property
    def nodes_seen(self) -> int:
        """The nodes up to the highest that has an edge now. Later input cannot change it."""
        return int(self.dst[self.live()].max(initial=0)) + 1

    def graph(self) -> tuple[Nodes, Graph]:
        """The nodes that have an edge now, and the graph over their positions."""
        live = self.live()
        ids, local = Edges(self.src[live], self.dst[live], live).renumbered()
        return ids, Graph(len(ids), local.src, local.dst, np.ones(len(live), np.int64))

    def changes(self) -> tuple[Longs, np.ndarray]:
        """The last step's edges in the order of their changes, and which of those are removals."""
        edges = np.concatenate([self.departures, self.arrivals])
        when = np.concatenate([self.edges.end[self.departures], self.edges.start[self.arrivals]])
        order = np.argsort(when, kind="stable")
        return edges[order], order < len(self.departures)

    def watch(self, members: Nodes, holding: Longs | None = None) -> None:
        """Make `members` the group. `holding` lists live edges that include all inside it."""
        self._is_member[self.members] = False
        self._is_member[members], self._position[members] = True, np.arange(len(members))
        self.members = members
        self._inside = self._among_members(self.live() if holding is None else holding)

    @property
    def inside(self) -> Edges:
        """The group's edges, by position among its members."""
        return self._inside

    @property
    def density(self) -> Fraction:
        return Fraction(self._inside.size, max(len(self.members), 1))

    def drop_idle_members(self) -> None:
        """Let go of members that have no edge in the group any more."""
        busy = self._inside.degrees(len(self.members)) > 0
        if not busy.all():
            self.watch(self.members[busy], self._inside.layer)

    def degrees_and_roots(self) -> tuple[Longs, Nodes]:
        size, pairs = len(self.members), self._inside
        return pairs.degrees(size), component_roots(size, pairs.src, pairs.dst)

    def checkpoint(self, value: Fraction, bound: Fraction, rested: bool) -> Checkpoint:
        degrees, roots = self.degrees_and_roots()
        pairs = self._inside.src, self._inside.dst
        return Checkpoint(
            self.members, degrees.astype(np.int32), roots, value, bound, rested, pairs
        )

    def _among_members(self, edges: Longs) -> Edges:
        found = among(edges, self.src, self.dst, self._is_member)
        return Edges(self._position[self.src[found]], self._position[self.dst[found]], found.copy())


def _offsets(steps: Longs, count: int) -> Longs:
    """Where each step's share starts, in a list that is sorted by step."""
    return np.concatenate([[0], np.cumsum(np.bincount(steps, minlength=count))])
