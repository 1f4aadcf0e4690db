"""Erase nodes from a state: their rows from its logs, and their names from all that it holds.

This needs no option of the job. It leaves a null in place of each name, and the job's next step
numbers the other nodes anew and computes its windows again. One commit does it all but for the
history, whose files are replaced one by one. Until they are, the state says so, and whoever opens
it next goes on.
"""

import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tempodense import progress
from tempodense.fs.files import join
from tempodense.graph.names import TEXT
from tempodense.input.erased_names import SIDES, ErasedNames
from tempodense.kernels.arrays import Mask, members_of
from tempodense.monitor.event_log import Log
from tempodense.monitor.pruning import pruned
from tempodense.monitor.state import State
from tempodense.monitor.traces import scrub_alerts, scrub_history, scrub_stream
from tempodense.storage.result_folder import HISTORY


def erase(state: State, erased: ErasedNames, names: Sequence[str] = ()) -> int:
    """Erase the nodes that `erased` lists from the open `state`. Return the number of their rows.

    `names` are some of them in plain text, which also lets their traces in raw lines be found.
    """
    folder, content, rows = state.folder, state.content, 0
    assert folder is not None
    if names or state.erased | erased != state.erased:
        content["erased"] = (state.erased | erased).hashes
        if state.is_new:
            folder.commit(dict(content))
            return 0
        progress.step("Erasing the nodes from the state")
        rows = _erase_things(state) + _erase_events(state)
        for key in {"alerts", "undelivered"} & content.keys():
            content[key] = scrub_alerts(content[key], functools.partial(_are_erased, state))
        if content.get("stream"):
            content["stream"] = scrub_stream(content["stream"], names)
        content["is_history_due"] = True
        folder.commit(dict(content))
    _finish_history(state)
    return rows


def resume_after_erasure(state: State) -> None:
    """Make the restored record fit the log again, if `erase` has been at work on `state`."""
    _finish_history(state)
    if not state.content.get("is_erasure_due"):
        return
    progress.step("Numbering the nodes that are left")
    record, needed = state.record, []
    if record.final_before is not None:
        stays = record.names.is_valid().to_numpy(zero_copy_only=False)
        record, needed = state.job.without(record, stays), [members_of(stays)]
    state.record, state.must_start_again = pruned(state, record, needed=needed), True


def erased_ends(
    erased: ErasedNames, names: pa.Array, has_sides: bool, has_things: bool
) -> tuple[Mask, Mask]:
    """Return which `names` are erased as the first end of a row, and which as its second."""
    texts = names.cast(TEXT).fill_null("")
    if has_sides:
        plain = pc.utf8_slice_codeunits(texts, len(SIDES[0]))
        is_src = pc.starts_with(texts, SIDES[0]).to_numpy(zero_copy_only=False)
        found = np.where(is_src, *(erased.matches(plain, side) for side in SIDES))
    elif has_things:
        return erased.matches(texts, SIDES[0]), erased.matches(texts, SIDES[1])
    else:
        found = erased.matches(texts)
    return found, found


def _ends(state: State, names: pa.Array) -> tuple[Mask, Mask]:
    settings = state.content.get("settings", {})
    has_sides, has_things = (bool(settings.get(key)) for key in ("bipartite", "shared_things"))
    return erased_ends(state.erased, names, has_sides, has_things)


def _are_erased(state: State, names: pa.Array, end: int = 0) -> Mask:
    """Return which of `names`, which may repeat, are erased as that `end` of a row."""
    encoded = pc.dictionary_encode(names)
    return _ends(state, encoded.dictionary)[end][encoded.indices.to_numpy()]


def _log(state: State, key: str) -> Log:
    assert state.folder is not None
    return Log(state.folder, state.content.get(key, []), {}, state.engine)


def _erase_things(state: State) -> int:
    def is_erased(rows: pa.Table) -> Mask:
        nodes, things = (rows[name].combine_chunks() for name in ("node", "thing"))
        return _are_erased(state, nodes) | _are_erased(state, things, end=1)

    log = _log(state, "things")
    if rows := log.remove(is_erased):
        state.content["things"] = log.segments
    return rows


def _erase_events(state: State) -> int:
    """Remove the events of the erased nodes and their names, and drop what the job computed."""
    folder, content = state.folder, state.content
    assert folder is not None
    if "arrays" not in content:
        return 0
    names = folder.read_array(content["arrays"]["names"])
    as_src, as_dst = _ends(state, names)
    as_dst = as_src if "things" in content else as_dst  # its events are then pairs of nodes
    if not (as_src | as_dst).any():
        return 0
    is_used = np.zeros(len(names), np.bool_)  # a node's name may also be that of a thing

    def is_erased(rows: pa.Table) -> Mask:
        src, dst = rows["src"].to_numpy(), rows["dst"].to_numpy()
        if "reversed" in rows.column_names:
            src, dst = np.where(rows["reversed"].to_numpy(), (dst, src), (src, dst))
        found = as_src[src] | as_dst[dst]
        is_used[src[~found]] = is_used[dst[~found]] = True
        return found

    log = _log(state, "log")
    rows, is_gone = log.remove(is_erased), (as_src | as_dst) & ~is_used
    if not (rows or is_gone.any()):
        return 0
    kept: dict[str, Any] = content["arrays"]
    if content["final_before"] is None:  # the log then has all that is needed to start again
        kept, content["record"] = {x: y for x, y in kept.items() if x.startswith("tally.")}, None
    arrays = folder.read_arrays(kept)
    arrays["names"] = names.take(pa.array(np.arange(len(names)), mask=is_gone))
    content |= {"arrays": folder.write_arrays(arrays), "log": log.segments, "is_erasure_due": True}
    return 0 if "things" in content else rows


def _finish_history(state: State) -> None:
    folder, content = state.folder, state.content
    if folder is None or not content.get("is_history_due"):
        return
    places = [join(folder.path, HISTORY), *content.get("history", ())]
    if output := (content.get("stream") or {}).get("output"):
        places.append(join(output, HISTORY))
    for place in dict.fromkeys(places):
        scrub_history(state.engine.files(place), place, functools.partial(_are_erased, state))
    del content["is_history_due"]
    folder.commit(dict(content))
