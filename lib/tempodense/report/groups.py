"""The data behind the report's list of groups, and the table of nodes that they all refer to."""

import json
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from tempodense.report.display import Display
from tempodense.report.drawing import drawings
from tempodense.report.facts import moved, value_name, value_of
from tempodense.report.summarising import Json, evenly, quota, rounded
from tempodense.report.text import (
    Labels,
    by_degree,
    leading_names,
    name_of,
    page_text,
    period,
    readable,
    some_names,
)
from tempodense.results.lineages import lineages
from tempodense.results.result import Group, Result
from tempodense.results.sides import split
from tempodense.results.wording import (
    bound_number,
    counted,
    extent,
    lineage_sentence,
    number,
    per_node,
)

MAX_SPANS = 10
LONGEST_FINDING = 1_000
MAX_ALERTS = 500
MAX_MEMBERSHIPS = 100_000  # of all groups together; each takes about 8 bytes
NAME_BYTES = 1_500_000


def groups_view(result: Result, display: Display, labels: Labels, limit: int) -> Json:
    """Return the report's data on the best or latest group, and on up to `limit` others.

    Each lists its members as indices into `nodes`, by falling degree. With `limit` 0, none does.
    """
    if not result.groups:
        return {"groups": [], "nodes": {}}
    if result.layout.levels:
        first = max(result.groups, key=lambda group: group.details["level"])
    else:
        first = result.groups[-1] if display.shows_latest else max(result.groups, key=value_of)
    chosen = _chosen(result, limit) if limit else set()
    groups = [group for group in result.groups if group is first or group.group in chosen]
    layout = result.layout
    views = [
        _summary(group, labels)
        | (_standing(group) if layout.ranked or layout.lineages else {})
        | _drawn(group, drawing, labels)
        for group, drawing in zip(groups, drawings(result, groups), strict=True)
    ]
    view = {"groups": views, "first": first.group, "count": len(result.groups)}
    view |= {"unit": "density" if layout.directed else per_node(first), "noun": layout.noun}
    view["measure"] = value_name(result)
    view["choice"] = "first" if layout.ranked else "lineages" if layout.lineages else "spaced"
    if not limit:
        return view
    most = quota([group.size for group in groups], MAX_MEMBERSHIPS)
    orders = [by_degree(group)[:most] for group in groups]
    index = _numbered(_by_turns(result, groups, orders), labels)
    for group, order, shown in zip(groups, orders, views, strict=True):
        listed = [member for member in order if group.nodes[member] in index]
        shown["members"] = [index[group.nodes[member]] for member in listed]
        shown["degrees"] = [group.degrees[member] for member in listed]
        if group.weighted_degrees is not None:
            shown["weights"] = [number(group.weighted_degrees[member]) for member in listed]
        shown |= _direction(group, listed)
    return view | {"nodes": _nodes(result, list(index), labels)}


def _chosen(result: Result, limit: int) -> set[int]:
    """Return the numbers of the groups to open: the first by rank or lineage, or a spread."""
    groups = result.groups
    if result.layout.ranked:
        return {group.group for group in groups[:limit]}
    if result.layout.lineages:
        return {x.group for x in [group for own in lineages(groups) for group in own][:limit]}
    alerted = {alert["checkpoint"] for alert in result.details.get("alerts", [])[-limit // 2 :]}
    chosen = {group.group for group in groups if group.details.get("checkpoint") in alerted}
    return chosen | {groups[index].group for index in evenly(len(groups), limit - len(chosen))}


def alerts_view(result: Result, labels: Labels) -> list[Json]:
    """List the alerts, latest first, each with its group's number if the result has that group."""
    at_checkpoint = defaultdict(list)
    for group in result.groups:
        own = group.snapshots if result.layout.events else [group.details.get("checkpoint")]
        for label in own or ():
            at_checkpoint[label].append(group)

    def number_of(alert: Json) -> int | None:
        """Return the group at the alert's checkpoint or, of several events, the one it is about."""
        groups, members = at_checkpoint[alert["checkpoint"]], set(alert["members"])
        if result.layout.events:
            groups = [x for x in groups if 2 * len(members.intersection(x.nodes)) > len(members)]
        return groups[0].group if groups else None

    return [
        {
            "time": readable(alert["time"]),
            "rule": alert["rule"],
            "density": number(alert["density"]),
            "size": alert["size"],
            "joined": some_names(alert["joined"], labels, len(alert["joined"])),
            "group": number_of(alert),
        }
        for alert in result.details.get("alerts", [])[::-1][:MAX_ALERTS]
    ]


def _summary(group: Group, labels: Labels) -> Json:
    alone = len(group.snapshots or ()) == 1
    return {
        "number": group.group,
        "when": period(group),
        "heading": f"snapshot {period(group)}" if alone else period(group),
        "size": group.size,
        "edges": group.edges,
        "density": number(group.density),
        "leading": leading_names(group, labels, 3),
        "sentence": " ".join(_sentences(group, labels)),
        **({} if group.weight is None else {"weight": number(group.weight)}),
        **({"sides": list(group.side_sizes.values())} if group.is_directed else {}),
        **({"level": number(group.details["level"])} if "level" in group.details else {}),
        "shared": [thing | {"thing": page_text(thing["thing"])} for thing in group.shared],
    }


def _standing(group: Group) -> Json:
    """Return the further cells of a ranked or linked group in the table of groups."""
    details = group.details
    cells = {"bound": "optimal" if details["optimal"] else bound_number(details["upper_bound"])}
    if "lineage" in details:
        ends = ", ends" if details["ends"] else ""
        cells |= {"lineage": str(details["lineage"]), "change": details["change"] + ends}
    if "peak" in details:
        cells |= {"when": readable(details["peak"]), "value": number(details["value"])}
        cells["windows"] = f"{len(group.snapshots or ()):,}"
    if details.get("p_value") is not None:
        cells["p"] = number(details["p_value"])
    return cells


def _direction(group: Group, members: Sequence[int]) -> Json:
    """Return the role and the out- and in-degree of these `members`, if the group is directed."""
    columns = {"roles": group.roles, "out": group.out_degrees, "in": group.in_degrees}
    return {key: [own[x] for x in members] for key, own in columns.items() if own is not None}


def _sentences(group: Group, labels: Labels) -> Iterator[str]:
    if finding := group.details.get("finding"):
        yield readable(finding, LONGEST_FINDING)
    counts = [extent(group)]
    if "triangles" in group.details:
        counts.append(counted(group.details["triangles"], "triangle"))
    scope = ""
    if "peak" in group.details:
        scope = "In all its windows: " if len(group.snapshots or ()) > 1 else "In that window: "
    density = number(group.density)
    density = f"density {density}" if group.is_directed else f"{density} {per_node(group)}"
    yield f"{scope}{', '.join(counts)}; {density}."
    if "lineage" in group.details:
        yield lineage_sentence(group)
    if "level" in group.details:
        yield f"Its level is {number(group.details['level'])}, counting edges to higher levels."
    if len(group.parts) > 1:
        largest = counted(group.parts[0], "node")
        yield f"Of its {len(group.parts):,} separate parts, the largest has {largest}."
    for way in ("joined", "left"):
        if count := moved(group, way):
            yield f"{way.capitalize()}: {some_names(group.details[way], labels, count)}."
    spans = group.intervals or ()
    if len(spans) > 3 or "checkpoint" in group.details:  # its heading does not give them
        listed = "; ".join(readable(f"{first} to {last}") for first, last in spans[:MAX_SPANS])
        yield f"It covers {listed}{'; …' if len(spans) > MAX_SPANS else '.'}"


def _drawn(group: Group, drawing: Json, labels: Labels) -> Json:
    members = drawing["nodes"]
    names = [name_of(group.nodes[member], labels) for member in members]
    shown = drawing | {"names": names} | _direction(group, members)
    del shown["nodes"]
    shown["degrees"] = [group.degrees[member] for member in members]
    if group.weighted_degrees is not None:
        shown["weights"] = [rounded(group.weighted_degrees[member]) for member in members]
    if 0 < moved(group, "joined") < group.size:
        joined = set(group.details["joined"])
        shown["new"] = [group.nodes[member] in joined for member in members]
    if group.is_bipartite:
        shown["sides"] = [split(name)[0] for name in names]
        shown["names"] = [split(name)[1] for name in names]
    return {"drawing": shown}


def _by_turns(result: Result, groups: Sequence[Group], orders: list[list[int]]) -> Iterator[str]:
    """Yield the members of `groups` round-robin by falling degree, and then all other members."""
    for rank in range(max(map(len, orders))):
        yield from (g.nodes[o[rank]] for g, o in zip(groups, orders, strict=True) if rank < len(o))
    for group in result.groups:
        yield from group.nodes


def _numbered(nodes: Iterable[str], labels: Labels) -> dict[str, int]:
    """Number the distinct `nodes` in order, until their names fill `NAME_BYTES`."""
    index: dict[str, int] = {}
    remaining = NAME_BYTES
    for node in nodes:
        if node not in index:
            texts = [page_text(node), page_text(labels.get(node, ""))]
            remaining -= len(embeddable(texts).encode(errors="replace"))
            if remaining < 0:
                break
            index[node] = len(index)
    return index


def _nodes(result: Result, nodes: Sequence[str], labels: Labels) -> Json:
    groups_of = Counter(node for group in result.groups for node in group.nodes)
    columns: Json = {"ids": [page_text(node) for node in nodes], "count": len(groups_of)}
    if any(node in labels for node in nodes):
        columns["names"] = [page_text(labels.get(node, "")) for node in nodes]
    if result.layout.sides:
        columns["sides"] = [split(node)[0] for node in nodes]
        for key in columns.keys() & {"ids", "names"}:
            columns[key] = [split(text)[1] for text in columns[key]]
    if len(result.groups) > 1:
        columns["groups"] = [groups_of[node] for node in nodes]
    return columns


def embeddable(value: object) -> str:
    """Return `value` as JSON that is safe inside a script element, as it has no `<`."""
    text = json.dumps(value, ensure_ascii=False, separators=(",", ":"), allow_nan=False)
    return text.replace("<", "\\u003c")
