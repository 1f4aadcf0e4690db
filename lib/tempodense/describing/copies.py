"""Turn what was measured on the copies in directed groups into measures of their members."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tempodense.describing.memberships import Memberships
from tempodense.graph.network import Network
from tempodense.kernels.arrays import Longs, Mask, Nodes, sums_by
from tempodense.kernels.components import component_roots

_ROLES = np.array(["", "src", "dst", "both"], object)  # by 1 for sending plus 2 for receiving


class Copies(NamedTuple):
    """The source and target copies in the groups, and the `members` that they stand for."""

    members: Memberships
    member: Nodes  # the membership of each copy's node
    first: Longs  # for each of those, one of its copies
    is_target: Mask

    @classmethod
    def of(cls, network: Network, copies: Memberships) -> Copies:
        owners = copies._replace(item=network.node_of(copies.item))
        _, first, member = np.unique(owners.keys(), return_index=True, return_inverse=True)
        nodes, group = owners.item[first], owners.group[first]
        members = Memberships.sorted_by_group(nodes, group, len(copies.sizes))
        return cls(members, member.astype(np.int32), first, copies.item >= len(network.names))

    @property
    def size(self) -> int:
        return len(self.first)

    def roles(self) -> NDArray[np.object_]:
        return _ROLES[sums_by(self.member, 1 + self.is_target.astype(np.int64), self.size)]

    def roots(self, of_copies: Nodes) -> Nodes:
        """Return the members' weakly connected components, given those of the copies."""
        return component_roots(self.size, self.member, self.member[of_copies])

    def degrees(self, of_copies: Longs) -> dict[str, Longs]:
        """Return the members' total, out- and in-degrees, by their names in a `Group`."""
        total = sums_by(self.member, of_copies, self.size)
        inward = sums_by(self.member, of_copies * self.is_target, self.size)
        return {"degrees": total, "out_degrees": total - inward, "in_degrees": inward}
