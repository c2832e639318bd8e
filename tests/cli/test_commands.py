import json
import re
import subprocess
import sys
from pathlib import Path
from unittest.mock import Mock

import networkx as nx
import pytest

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.backends.cpu.runtime import pool
from pggpu.support import progress
from tests.graphs import ROOT


def test_triangles(cli, device):
    nx.write_edgelist(nx.complete_graph(30), "k30.txt", data=False)
    assert cli(f"triangles k30.txt --device {device}").out == "4,060\n"
    estimate = cli(
        f"--device {device} --threads 1 triangles k30.txt --method bloom --error 0.1"
    ).out
    assert re.fullmatch(r"[\d,]+ \(95% interval [\d,]+ to [\d,]+, bloom\)\n", estimate)
    result = json.loads(cli(f"triangles k30.txt --json --device {device}").out)
    assert (result["triangles"], result["exact"], result["device"]) == (4060, True, device)


def test_info(cli, device):
    Path("g.csv").write_text("source,target,cost\n\x1b[2J,b,1\n\x1b[2J,c,2\nx,y,4\n")
    facts = json.loads(cli(f"info g.csv --json --directed --device {device}").out)
    assert [facts[name] for name in ("vertices", "edges", "components", "total_weight")] == [
        5,
        3,
        2,
        7,
    ]
    text = cli(f"info g.csv --device {device}").out
    assert r"\x1b[2J" in text
    assert "\x1b" not in text
    assert json.loads(cli("info kronecker:5:2 --json").out)["vertices"] == 32


def test_labels_written_to_a_terminal_stay_text(cli, monkeypatch):
    Path("g.csv").write_text("source,target\n\x1b[2J,b\n")
    assert "\x1b[2J" in cli("convert g.csv - --to tsv").out
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    assert cli("convert g.csv - --to tsv").out == 'source\ttarget\n"\\x1b[2J"\tb\n'


def test_convert(cli):
    Path("g.txt").write_text("a;b;c\n5;1;2\n7;3;2\n")
    assert cli("convert g.txt g.parquet --columns b,c --weights a").status == 0
    assert cli("convert g.parquet - --to csv").out == "source,target,weight\n1,2,5.0\n2,3,7.0\n"
    assert cli("convert g.parquet - --no-weights").out == "1 2\n2 3\n"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("triangles absent.txt", "absent.txt: No such file"),
        ("triangles .", ".: Is a directory"),
        ("triangles bad.txt", "bad.txt, line 2: the edge has no target: '\\x1b'"),
        ("triangles kronecker:big", "expected kronecker:SCALE"),
        ("triangles kronecker:99", "scale must be between"),
        ("triangles kronecker:4 --method magic", "invalid choice"),
        ("triangles kronecker:4 --error 2", "error must be above 0 and below 1"),
        ("triangles kronecker:4 --threads 0", "threads must be"),
        ("triangles kronecker:4 --device tpu", "unknown device"),
        ("triangles kronecker:4 --directed", "needs an undirected graph"),
        ("convert kronecker:2 absent/g.mtx", "absent/g.mtx: No such file"),
        ("convert absent.txt g.unknown", "writes no .unknown graphs"),  # before the reading
        ("", "required"),
    ],
)
def test_errors_take_one_line(line, message, cli):
    Path("bad.txt").write_text("1 2\n\x1b\n")
    result = cli(line)
    assert result.status in (1, 2)
    assert result.out == ""
    assert re.fullmatch(f"pggpu: error: .*{re.escape(message)}.*\n", result.err)


def test_warnings_take_one_line(cli):
    Path("g.txt").write_text("left right\n1 2\n")
    result = cli("triangles g.txt")
    assert (result.status, result.out) == (0, "0\n")
    assert re.fullmatch("pggpu: warning: g.txt, line 1: .*\n", result.err)


def test_progress_shows_only_on_a_terminal_and_is_erased(cli, monkeypatch):
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(pool, "_POLL_SECONDS", 0.0001)
    assert cli("triangles kronecker:14 --device cpu").err == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    shown = cli("triangles kronecker:14 --device cpu").err
    assert re.search(r"\rGenerating: .* \d+%", shown)
    assert shown.endswith(" \r")


def test_doctor_checks_every_kernel(cli, device):
    result = cli(f"doctor --json --device {device}")
    checks = json.loads(result.out)["checks"][device]
    assert result.status == 0
    assert set(checks.values()) == {"ok"}
    assert device == "cpu" or any(re.fullmatch(r"all \d+ kernels", name) for name in checks)


def test_doctor_finds_a_wrong_kernel(cli, emulated_gpu, monkeypatch):
    monkeypatch.setattr(
        get_backend("cuda").triangles, "count_at_vertices", lambda ranked: ranked.row_sizes()
    )
    result = cli("doctor --device cuda")
    assert result.status == 1
    assert re.search("vertex triangles +differs from the CPU", result.out)
    assert "never ran: triangles.count_at_vertices" in result.out


def test_doctor_goes_on_past_a_kernel_that_fails(cli, emulated_gpu, monkeypatch):
    monkeypatch.setattr(get_backend("cuda").bloom, "build", Mock(side_effect=OSError("no cubin")))
    checks = json.loads(cli("doctor --json --device cuda").out)["checks"]["cuda:0"]
    assert "failed: no cubin" in checks.values()
    assert checks["count_triangles"] == "ok"


def test_doctor_names_the_family_that_ruins_the_context(cli, emulated_gpu, monkeypatch):
    gpu, fault = get_backend("cuda"), Mock(side_effect=OSError("illegal address"))
    monkeypatch.setattr(gpu.bloom, "build", fault)
    monkeypatch.setattr(gpu.kronecker, "draw_edges", fault)
    result = cli("doctor --device cuda --verbose")
    assert re.search(r"checking \w+\n\w+: failed: illegal address\n$", result.err)
    assert (result.status, result.out.count("illegal address")) == (1, 1)


def test_a_pipeline_whose_reader_stops_early():
    command = f"{sys.executable} -m pggpu convert kronecker:12:64 - --to mtx | head -1"
    run = subprocess.run(command, shell=True, cwd=ROOT, capture_output=True, text=True)
    assert (run.stdout[:14], run.stderr) == ("%%MatrixMarket", "")


def test_version(cli):
    assert cli("--version").out == f"pggpu {pg.__version__}\n"
