import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tempodense.cli.flags import spread
from tempodense.cli.main import read_job_file, run
from tempodense.options.base import build
from tempodense.pipeline import registry

ROOT = Path(__file__).resolve().parents[2]
TRIANGLE = "src,dst,time\n" + "".join(
    f"{u},{v},2024-05-0{day}\n" for day in (1, 2) for u, v in ("ab", "bc", "ac", f"c{day}")
)


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "edges.csv").write_text(TRIANGLE)
    return str(tmp_path / "edges.csv")


def test_json_alone_goes_to_standard_output(edges, capsys):
    assert run(["bff", edges, "--window", "1d", "--objective", "mm", "--json"]) == 0
    output, errors = capsys.readouterr()
    result = json.loads(output)
    assert (result["format"], result["job"], result["objective"]) == (1, "bff", 2)
    assert result["optimal"] and result["upper_bound"] == 2
    counts = {"rows": 8, "self_loops": 0, "skipped": 0, "nodes": 5, "snapshots": 2}
    assert counts.items() <= result["input"].items()
    (group,) = result["groups"]
    assert group["nodes"] == ["a", "b", "c"] and group["parts"] == [3]
    assert [row["min_degree"] for row in group["profile"]] == [2, 2]
    assert "proven optimal" in errors and "a, b, c" in errors


def test_flags_override_a_job_file_and_quiet_is_silent(edges, tmp_path, capsys):
    config = tmp_path / "job.toml"
    config.write_text(f'input = "{edges}"\nwindow = "1d"\nobjective = "mm"\nquiet = true\n')
    assert run(["bff", "--config", str(config), "--objective", "aa", "--json"]) == 0
    output, errors = capsys.readouterr()
    assert json.loads(output)["parameters"]["objective"] == "aa"
    assert errors == ""


def test_names_are_never_markup_or_control_codes(tmp_path, capsys):
    (tmp_path / "odd.csv").write_text("src,dst\n[bold]x[/bold],\x1b[31my\n")
    assert run(["densest", str(tmp_path / "odd.csv")]) == 0
    errors = capsys.readouterr().err
    assert "[bold]x[/bold]" in errors and "\x1b" not in errors


@pytest.mark.parametrize(
    ("text", "words", "message"),
    [
        ("", ["densest"], "empty"),
        (None, ["densest"], "edges.csv"),
        (TRIANGLE, ["densest", "--src", "sender"], "sender"),
        (TRIANGLE + "a,b,soon\n", ["bff", "--window", "1d"], "soon"),
        (TRIANGLE, ["bff"], "--window"),
        (TRIANGLE, ["bff", "--objective", "best"], "choose from mm, ma, am, aa"),
        (TRIANGLE, ["densest", "--min-edges", "2"], "--min-edges"),
        (TRIANGLE, ["densest", "--config", "absent.toml"], "absent.toml"),
    ],
)
def test_bad_input_exits_2_with_one_message(text, words, message, tmp_path, capsys):
    if text is not None:
        (tmp_path / "edges.csv").write_text(text)
    assert run([*words, str(tmp_path / "edges.csv"), "--quiet", "--json"]) == 2
    output, errors = capsys.readouterr()
    assert output == "" and message in errors
    assert errors.startswith("tempodense: ") and errors.count("tempodense: ") == 1


def test_a_misspelt_key_or_missing_input_is_an_error(tmp_path, capsys):
    (tmp_path / "job.toml").write_text('objectiv = "mm"\n')
    assert run(["bff", "edges.csv", "--config", str(tmp_path / "job.toml")]) == 2
    assert run(["bff"]) == run(["bff", "--nonsense"]) == run(["nonsense"]) == 2
    errors = capsys.readouterr().err
    assert "Did you mean 'objective'" in errors and "INPUT is missing" in errors


def test_an_option_takes_several_values():
    words = ["bff", "in.csv", "--include", "a", "-7", "--seed", "1"]
    expected = ["bff", "in.csv", "--include", "a", "--include", "-7", "--seed", "1"]
    assert spread(words, registry.command("bff").options) == expected


@pytest.mark.parametrize("name", sorted(set(registry.NAMES) - {"compile", "demo", "report"}))
def test_each_job_has_a_job_file_and_an_example_that_parses(name):
    (script,) = (
        path for path in (ROOT / "jobs").iterdir() if f'main("{name}")' in path.read_text()
    )
    (example,) = (ROOT / "conf").glob(f"{name.replace('-', '?')}.toml")
    values = read_job_file(str(example))
    values.pop("input", None)
    given = {"inspect": {}, "forget": {"nodes": "file"}}.get(name, {"output": "out"})
    options = build(registry.command(name).options, given | values)
    assert {option.key for option in options.changed()} - given.keys(), script


def test_generate_writes_a_network_and_its_truth_once(tmp_path, capsys):
    words = [
        "generate",
        "forest-fire",
        "--output",
        str(tmp_path / "net.csv"),
        "--nodes",
        "200",
        "--named",
    ]
    assert run(words) == 0
    truth = json.loads((tmp_path / "net.truth.json").read_text())
    assert truth["groups"][0]["nodes"][0] in (tmp_path / "net.csv").read_text()
    assert run(words) == 2
    assert run(["generate", "episodes"]) == 2
    errors = capsys.readouterr().err
    assert "exists" in errors and "--output is required" in errors


def test_a_generated_folder_is_input(tmp_path, capsys):
    assert run(["generate", "episodes", "--output", str(tmp_path / "net")]) == 0
    assert run(["episodes", str(tmp_path / "net"), "-k", "3", "--json"]) == 0
    truth = json.loads((tmp_path / "net/_truth.json").read_text())
    assert len(json.loads(capsys.readouterr().out)["groups"]) == len(truth["groups"])


def test_help_loads_nothing_heavy():
    program = (
        "import sys\nfrom tempodense.cli.main import run\n"
        "assert run(['--help']) == run(['bff', '--help']) == 0\n"
        "assert not {'pyspark', 'numba', 'numpy', 'pyarrow'} & set(sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "--objective" in done.stdout and "episodes" in done.stdout


def test_demo_finds_its_group_quietly_and_leaves_nothing_behind(tmp_path):
    folder, scratch = tmp_path / "here", tmp_path / "tmp"
    folder.mkdir(), scratch.mkdir()
    done = subprocess.run(
        [ROOT / "scripts/run", "demo"],
        cwd=folder,
        env=os.environ | {"TMPDIR": str(scratch)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    assert "exactly the hidden group" in done.stderr and "proven optimal" in done.stderr
    assert done.stdout == "" and "WARN" not in done.stderr and "Traceback" not in done.stderr
    assert list(folder.iterdir()) == []
    (result,) = scratch.iterdir()
    assert (result / "report.html").is_file() and str(result / "report.html") in done.stderr
