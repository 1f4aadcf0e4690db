"""The notes on what steps of the loop did to a state."""

from collections.abc import Iterator

from tempodense.incremental.protocol import Ledger
from tempodense.monitor.changes import Tally
from tempodense.results.wording import counted


def notes_on(record: Ledger, step: Tally, total: Tally) -> Iterator[str]:
    """Yield the notes on what the latest `step`, or all steps in `total`, did to the state."""
    if record.unlike_one_run:
        yield (
            f"One run over all the rows may give other groups, as {record.unlike_one_run}. "
            "The checkpoints stand at the same times, and every bound is true."
        )
    causes = ["erased nodes"] if step["erased"] else []
    causes += [f"took in {counted(late, 'late row')}"] if (late := step["late_events"]) else []
    causes += [f"withdrew {counted(gone, 'row')}"] if (gone := step["withdrawn_events"]) else []
    if causes:
        done, computed = " and ".join(causes).capitalize(), step["computed_checkpoints"]
        again = f", and so computed the last {counted(computed, 'checkpoint')} again"
        yield f"{done}{again if computed else ''}."
    if taken_back := step["withdrawn_alerts"]:
        yield (
            f"Took back {counted(taken_back, 'alert')} that the rows no longer support. "
            "`withdrawn_alerts` has the ids."
        )
    if too_late := total["too_late_events"]:
        yield (
            f"Left out {counted(too_late, 'row')} that came later than --lateness allows. "
            "Any of them that the state took in earlier still count."
        )
    if step["new_unit"] and record.final_before is None:
        yield "New rows changed the precision of weights, so every checkpoint was computed again."
    if twice := step["ended_twice"]:
        yield (
            f"The state holds {counted(twice, 'row')} both with an end and with none. "
            "The open one goes on counting. To close it, correct an edge table with `ingest "
            "--replace`, or pass the corrected input to a new --state."
        )
