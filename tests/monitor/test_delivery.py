"""`--on-alert` and `--require-new`: what reaches the user's command, and the scheduler."""

import json
import shlex
import signal
import subprocess
import sys

import pyarrow as pa
import pyarrow.csv
import pytest

import tempodense
from tempodense.cli.main import run
from tempodense.monitor import delivery

RULE = {"every": 1, "horizon": 1, "alert_above": 0.9}
FLAGS = ["--every", "1", "--horizon", "1", "--alert-above", "0.9", "--engine", "local"]


def triangles(*steps, names="abc"):
    """A triangle at each of `steps`, which raises an alert, and one plain pair after it."""
    a, b, c = names
    rows = [(u, v, t) for t in steps for u, v in ((a, b), (b, c), (a, c))]
    rows += [("x", "y", t + 1) for t in steps]
    return pa.table(list(zip(*rows, strict=True)), ["src", "dst", "time"])


class Receiver:
    """A command that appends its input to a file, after running the shell code in `before`."""

    def __init__(self, folder):
        self.inbox, self._script = folder / "inbox", folder / "receive.sh"
        self.command = shlex.join(["sh", str(self._script), "s3cret"])
        self.inbox.touch()
        self.set("")

    def set(self, before):
        self._script.write_text(
            f'alert=$(cat)\n{before}\nprintf "%s\\n" "$alert" >> {self.inbox}\n'
        )

    @property
    def alerts(self):
        return [json.loads(line) for line in self.inbox.read_text().splitlines()]

    @property
    def steps(self):
        return [int(alert["checkpoint"]) for alert in self.alerts]


@pytest.fixture
def receiver(tmp_path):
    return Receiver(tmp_path)


def track(rows, receiver, **options):
    return tempodense.track(rows, **RULE, on_alert=receiver.command, engine="local", **options)


@pytest.mark.parametrize("has_state", [False, True])
def test_each_alert_arrives_as_one_line_and_no_name_is_run(receiver, tmp_path, has_state):
    names = [f"$(touch {tmp_path}/run)", f"; touch {tmp_path}/run", "Zoë\n'\""]
    state = tmp_path / "state" if has_state else None
    result = track(triangles(0, 2, names=names), receiver, state=state, output=tmp_path / "out")
    assert receiver.alerts == result.details["alerts"] and receiver.steps == [0, 2]
    assert set(receiver.alerts[0]["members"]) == set(names) and not (tmp_path / "run").exists()
    assert result.details["delivery"] == {"delivered": 2, "undelivered": []}
    stored = [*tmp_path.glob("out/*.*"), *tmp_path.glob("state/*.json")]
    assert stored and not any(b"s3cret" in path.read_bytes() for path in stored)


def test_a_failure_loses_no_result_and_the_next_run_delivers_the_rest(receiver, tmp_path):
    options = {"state": tmp_path / "state", "output": tmp_path / "out", "overwrite": True}
    receiver.set("case $alert in *@2*) exit 7;; esac")
    with pytest.raises(tempodense.DeliveryFailed, match=r"1 alert undelivered.*exit 7") as failed:
        track(triangles(0, 2, 4), receiver, fail_on_alert=True, **options)
    assert receiver.steps == [0, 4] and "s3cret" not in str(failed.value)
    assert failed.value.result.details["delivery"]["undelivered"] == ["above-0.9@2"]
    assert len(tempodense.load_result(tmp_path / "out").details["alerts"]) == 3

    idle = tempodense.track(triangles(0), **RULE, engine="local", **options)
    assert any("has yet to deliver 1 alert" in note for note in idle.notes)
    receiver.set("")
    for _ in range(2):
        track(triangles(6), receiver, **options)
        assert receiver.steps == [0, 4, 2, 6]


def test_a_receiver_that_is_down_is_not_tried_for_every_alert(receiver, tmp_path):
    receiver.set(f"echo >> {tmp_path}/calls; exit 1")
    with pytest.raises(tempodense.DeliveryFailed, match="5 alerts undelivered"):
        track(triangles(0, 2, 4, 6, 8), receiver, state=tmp_path / "state")
    assert len((tmp_path / "calls").read_text()) == delivery.FAILURES_IN_A_ROW
    receiver.set("")
    track(triangles(0), receiver, state=tmp_path / "state")
    assert sorted(receiver.steps) == [0, 2, 4, 6, 8]


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("sh -c 'sleep 600 & sleep 600'", "sh took over the 0.05 s"),
        ("no-such-program x", "no-such-program cannot be started"),
    ],
)
def test_a_command_that_hangs_or_is_missing_is_a_failed_delivery(command, cause):
    with pytest.raises(tempodense.DeliveryFailed, match=f"{cause}.*Give --state"):
        tempodense.track(triangles(0), **RULE, on_alert=command, on_alert_timeout=0.05)


def test_a_command_need_not_read_its_input_and_its_output_is_no_part_of_the_json(tmp_path, capfd):
    pa.csv.write_csv(triangles(0), path := tmp_path / "rows.csv")
    assert run(["track", str(path), *FLAGS, "--json", "--on-alert", "echo hello > x"]) == 0
    printed = capfd.readouterr()
    assert json.loads(printed.out)["delivery"]["delivered"] == 1
    assert "hello > x" in printed.err and "runs with no shell" in printed.err


@pytest.mark.thorough
def test_after_a_kill_the_rest_is_delivered_with_the_same_ids(receiver, tmp_path):
    pa.csv.write_csv(triangles(0, 2, 4), path := tmp_path / "rows.csv")
    words = ["track", str(path), *FLAGS, "--state", str(tmp_path / "state")]
    words += ["--on-alert", receiver.command]
    receiver.set("case $alert in *@2*) kill -9 $PPID;; esac")
    killed = subprocess.run([sys.executable, "-m", "tempodense", *words], capture_output=True)
    assert killed.returncode == -signal.SIGKILL
    receiver.set("")
    assert run(words) == 0
    assert [alert["id"] for alert in receiver.alerts] == [f"above-0.9@{x}" for x in (0, 2, 2, 4)]


@pytest.mark.thorough
def test_a_stream_delivers_what_an_earlier_batch_could_not(spark, receiver, tmp_path):
    (folder := tmp_path / "in").mkdir()
    options = {**RULE, "state": tmp_path / "state", "on_alert": receiver.command}
    pa.csv.write_csv(triangles(0), folder / "first.csv")
    receiver.set("exit 1")
    with pytest.raises(tempodense.DeliveryFailed):
        tempodense.track(folder, follow=True, trigger="available", **options)
    receiver.set("")
    tempodense.track(folder, follow=True, trigger="available", **options)
    assert receiver.steps == [0]
    with pytest.raises(tempodense.NothingNew):
        tempodense.track(folder, follow=True, trigger="available", require_new=True, **options)

    frame = spark.readStream.csv(str(folder), "src string, dst string, time long", header=True)
    options["state"] = tmp_path / "other"
    tempodense.track_stream(frame, trigger="available", **options).awaitTermination()
    assert receiver.steps == [0, 0]


def test_with_nothing_new_a_run_can_fail_and_then_publishes_nothing(tmp_path):
    pa.csv.write_csv(triangles(0), path := tmp_path / "rows.csv")
    words = ["track", str(path), *FLAGS, "--state", str(tmp_path / "state"), "--output"]
    assert run([*words, str(tmp_path / "monday"), "--require-new"]) == 0
    assert run([*words, str(tmp_path / "tuesday"), "--require-new"]) == 4
    assert not (tmp_path / "tuesday").exists()
    assert run([*words, str(tmp_path / "tuesday")]) == 0
    assert tempodense.load_result(tmp_path / "tuesday").details["state"]["nothing_new"]


def test_the_retry_of_an_unfinished_run_does_not_count_as_nothing_new(receiver, tmp_path):
    def night(name):
        options = {"state": tmp_path / "state", "output": tmp_path / name, "overwrite": True}
        return track(triangles(0), receiver, require_new=True, **options)

    receiver.set("exit 1")
    for name in ("monday", "tuesday"):
        with pytest.raises(tempodense.DeliveryFailed):
            night(name)
    assert not (tmp_path / "tuesday").exists()
    receiver.set("")
    assert night("monday").details["delivery"]["delivered"] == 1
    with pytest.raises(tempodense.NothingNew):
        night("monday")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"on_alert": "true"}, "--on-alert needs a rule"),
        ({"on_alert": " ", "alert_above": 1}, "--on-alert is empty"),
        ({"on_alert": "echo 'a", "alert_above": 1}, "--on-alert has no closing quotation"),
        ({"on_alert_timeout": 5}, "Give both, or neither"),
        ({"require_new": True}, "--require-new needs a folder"),
        ({"require_new": True, "state": "x", "follow": True}, "for a run that ends"),
    ],
)
def test_options_that_cannot_work_are_refused(options, message):
    with pytest.raises(tempodense.UsageError, match=message):
        tempodense.track(triangles(0), **options)
