"""A landing folder, the traces of a name, and five troubled nights of `scripts/nightly`."""

import io
import itertools
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

import tempodense
from tempodense.cli.main import run
from tempodense.fs.commit import files_in
from tempodense.fs.files import LocalFiles, join

SCRIPT = Path(__file__).parents[1] / "scripts/nightly"
RING = [f"ring{number:02}" for number in range(29)] + ["Ada_Lovelace"]
_clock = itertools.count(1_700_000_000)


def land(folder, name, rows, header="src,dst,time,amount"):
    """Write a file whose time of change is in the past, and later than that of any before it."""
    Path(folder).mkdir(exist_ok=True)
    path = Path(folder, name)
    path.write_text("".join(f"{','.join(map(str, row))}\n" for row in [[header], *rows]))
    os.utime(path, (now := next(_clock), now))
    return path


def night(folder, day):
    """Write a clique of `day` + 2 nodes, and return its path."""
    rows = [(f"n{u}", f"n{v}", f"2024-05-0{day} 12:00") for u in range(day + 2) for v in range(u)]
    return str(land(folder, f"{day}.csv", rows, "src,dst,time"))


def files_naming(name, folder, files=None):
    """The files under `folder` that hold `name`, also in compressed columns."""
    files, found = files or LocalFiles(), []
    for relative in files_in(files, files.list(str(folder))):
        data = files.read(join(str(folder), relative))
        if data.startswith(b"PAR1"):
            data += str(pq.ParquetFile(io.BytesIO(data)).read().to_pydict()).encode()
        elif relative.endswith(".arrow"):
            data += str(pa.ipc.open_stream(data).read_all().to_pydict()).encode()
        found += [relative] * (name.encode() in data)
    return found


def same_answer(result, expected):
    def answer(each):
        document = each.to_dict()
        groups = [x | {"shared": None} for x in document["groups"]]  # a state lists no things
        return [*groups, *(document[key] for key in ("objective", "upper_bound", "unit"))]

    assert answer(result) == answer(expected)


def as_processes(words, environment):
    program = {"TEMPODENSE": f"{sys.executable} -m tempodense"}
    return subprocess.run([SCRIPT, *words], env=os.environ | environment | program).returncode


def in_this_process(words, environment):
    """Have the script print its commands, and run those here, where Spark has started already."""
    program = {"TEMPODENSE": r"printf %s\0 STEP"}
    printed = subprocess.check_output([SCRIPT, *words], env=os.environ | environment | program)
    steps = (step.split("\0")[:-1] for step in printed.decode().split("STEP\0")[1:])
    return next(filter(None, map(run, steps)), 0)


def _day(day, *extra):
    """A standing team of 40, and a chain of customers."""
    pairs = [(f"team{u}", f"team{v}", 1) for u in range(40) for v in range(u)]
    pairs += [(f"customer{u}", f"customer{u + 1}", 1) for u in range(200)]
    return [(u, v, f"2024-05-{day:02} 12:00", amount) for u, v, amount in [*pairs, *extra]]


def _clique(names, amount=1):
    return [(u, v, amount) for u, v in itertools.combinations(names, 2)]


def troubled_nights(run_script, lake, tmp_path, format, engine, files=None):
    """Every trouble that a lake meets. After each night, the result is that of one run."""
    landing, inbox, files = tmp_path / "landing", tmp_path / "inbox", files or LocalFiles()
    receiver = shlex.join(["sh", "-c", f"cat >> {inbox}"])
    rule = {"window": "1d", "weight": "amount", "alert_above": 2, "engine": "local"}

    def night(name, command=receiver, **environment):
        environment |= {"NIGHT": name, "ENGINE_OPTIONS": f"--engine {engine}"}
        environment["INGEST_OPTIONS"] = f"--window 1d --weight amount --format {format}"
        inbox.write_text("")
        code = run_script([landing, lake, "--alert-above", "2", "--on-alert", command], environment)
        return code, [json.loads(line) for line in inbox.read_text().splitlines()]

    def published(name, source=landing, **more):
        result = tempodense.load_result(f"{lake}/results/{name}")
        same_answer(result, tempodense.events(source, **rule, **more))
        return result

    mules, wrong = ["mule1", "mule2", "mule3", "mule4"], [f"wrong{x}" for x in range(8)]
    for day in (1, 2, 3, 4, 5, 6):  # the file of day 7 is late
        land(landing, f"{day}.csv", _day(day))
    land(landing, "8.csv", _day(8, ("ann", "bob", 1000), *_clique(wrong + mules, 50)))
    code, alerts = night("first")
    assert code == 0 and [x["size"] for x in alerts] == [2, 12]

    # An amount is corrected, rows that hid the mules are withdrawn, and the late file comes.
    land(landing, "8.csv", _day(8, ("ann", "bob", 100), *_clique(mules, 50)))
    land(landing, "7.csv", _day(7, *_clique(["late1", "late2", "late3"], 30)))
    code, alerts = night("corrected")
    assert code == 0 and [x["members"] for x in alerts] == [["late1", "late2", "late3"], mules]
    result = published("corrected")
    assert [x.weight for x in result.groups if x.nodes == ("ann", "bob")] == [100]
    assert len(result.details["withdrawn_alerts"]) == 1 and len(result.details["alerts"]) == 3

    assert night("missing") == (4, []) and not files.exists(f"{lake}/results/missing")

    # A ring forms beside the denser team, while the receiver is down.
    land(landing, "9.csv", _day(9, *_clique(RING)))
    assert night("ring", command="false") == (5, [])
    (raised,) = published("ring").details["alerts"][3:]
    assert sorted(raised["members"]) == sorted(RING)

    # One of the ring is erased before the alert is delivered.
    (tmp_path / "requests").write_text(RING[-1])
    code, alerts = night("erased", FORGET=str(tmp_path / "requests"))
    assert code == 0 and [(x["id"], x["members"]) for x in alerts] == [(raised["id"], RING[:-1])]
    published("erased", where=[f"dst != {RING[-1]}"])
    for folder in ("state", "results/erased", *(["edges"] if format == "parquet" else [])):
        assert files_naming(RING[-1], f"{lake}/{folder}", files) == []

    land(landing, "9.csv", _day(9, *_clique(RING)))  # it comes again, with the erased name
    (tmp_path / "requests").write_text("\n")
    assert night("again", FORGET=str(tmp_path / "requests")) == (4, [])
