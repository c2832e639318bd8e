import math
import subprocess
import sys
import time

from bench import gpu_report
from bench.gpu_report import Step, steps_for, write_report
from tests.graphs import ROOT


def python(code):
    return sys.executable, "-c", code


def test_the_report_goes_on_past_failures(tmp_path):
    path = tmp_path / "report.md"
    steps = [
        Step("Missing", [str(tmp_path / "absent")]),
        Step(
            "Crash", python("import os; print(*range(999), sep=chr(10), flush=True); os._exit(9)")
        ),
        Step("Timings", python("print('| a | b |')"), is_markdown=True),
    ]
    assert not write_report(steps, path, "Report", math.inf)
    text = path.read_text()
    assert "- Missing: **failed**\n- Crash: **failed**\n- Timings: ok\n" in text
    assert "998\nIt ended with status 9." in text
    assert "\n5\n" not in text
    assert text.endswith("## Timings\n\n| a | b |\n")
    assert write_report(steps[2:], path, "Report", math.inf)


def test_a_step_that_hangs_keeps_its_lines_and_leaves_time_for_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(gpu_report, "_GRACE_SECONDS", 0.2)
    deaf = "import signal, time; signal.signal(2, signal.SIG_IGN); print('begun'); time.sleep(600)"
    steps, path = [Step("Hangs", python(deaf), 0.01), Step("Next", python("1"))], tmp_path / "r.md"
    start = time.monotonic()
    write_report(steps, path, "Report", 300)
    assert time.monotonic() - start < 300
    assert "- Hangs: ran out of time\n- Next: ok\n" in path.read_text()
    assert "begun" in path.read_text()
    assert not write_report([steps[0]._replace(is_doctor=True)], path, "Report", 10)
    write_report(steps, path, "Report", 0)
    assert "- Next: had no time left" in path.read_text()


def test_later_steps_do_without_cub_only_if_that_helped(tmp_path, monkeypatch):
    monkeypatch.setenv("CUPY_ACCELERATORS", "cub")
    show = Step("Later", python("import os; print([os.environ['CUPY_ACCELERATORS']])"))
    for fails, seen in (("bool(os.environ['CUPY_ACCELERATORS'])", "['']"), ("1", "['cub']")):
        doctor = Step("Doctor", python(f"import os; exit({fails})"), is_doctor=True)
        assert not write_report([doctor, show], path := tmp_path / "r.md", "Report", math.inf)
        assert seen in path.read_text()


def test_tools_are_used_where_they_are_present(tmp_path, monkeypatch):
    def programs(full):
        return [step.command[0] for step in steps_for(full, False, tmp_path)]

    monkeypatch.setattr(gpu_report.shutil, "which", lambda name: None)
    assert set(programs(True)) == {sys.executable}
    monkeypatch.setattr(gpu_report.shutil, "which", lambda name: name)
    assert [programs(full).count("compute-sanitizer") for full in (False, True)] == [1, 4]
    (tmp_path / "cugraph.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    assert any("cugraph" in step.command for step in steps_for(False, False, tmp_path))


def test_rows_go_on_in_a_new_process_after_any_failure():
    code = """if True:
        import os, time
        from bench.supervisor import print_rows
        seen = []
        faults = {"hang": lambda: time.sleep(600), "crash": os.abort, "raise": lambda: 1 / 0}
        def measure(name):
            seen.append(name)
            faults.get(name, int)()
            return [str(len(seen))]
        rows = [(name,) for name in "a b hang c crash raise d".split()]
        print(print_rows(rows, measure, 1), print_rows(rows[:1], measure, 0))
    """
    assert subprocess.check_output(python(code), cwd=ROOT, text=True).splitlines() == [
        *("| a | 1 |", "| b | 2 |", "| hang | **no answer in 1 s** |", "| c | 1 |"),
        "| crash | **ended with status -6** |",
        "| raise | **ZeroDivisionError**: division by zero |",
        *("| d | 1 |", "| a | 1 |", "False True"),
    ]


def test_the_sanitizers_program_runs_without_a_pool(simulated_gpu):
    code = f"from tests import simulation; simulation.install()\n{gpu_report.UNPOOLED}"
    assert "kernels  " in subprocess.check_output(python(code), cwd=ROOT, text=True)


STAND_INS = {  # for RAPIDS, with the signatures of its documentation
    "rmm": "def reinitialize(pool_allocator): assert pool_allocator",
    "cudf": "DataFrame = dict",
    "cugraph": """class Graph:
    def from_cudf_edgelist(self, input_df, source, destination, renumber, store_transposed):
        assert input_df[source].dtype == input_df[destination].dtype == "int32"
def triangle_count(G): pass
def jaccard(input_graph, vertex_pair): pass
def betweenness_centrality(G, k): pass
def pagerank(G, tol, max_iter): pass""",
}


def test_the_race_with_cugraph_runs_against_stand_ins(simulated_gpu, tmp_path, monkeypatch):
    for name, code in STAND_INS.items():
        (tmp_path / f"{name}.py").write_text(code)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    command = (
        sys.executable,
        "-m",
        "tests.simulation",
        "bench.gpu",
        "cugraph",
        tmp_path,
        "--scale=6",
    )
    assert subprocess.check_output(command, cwd=ROOT, text=True).count(" ms |") == 8
