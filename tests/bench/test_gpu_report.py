import sys

from bench.gpu_report import Step, write_report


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
    assert not write_report(steps, path)
    text = path.read_text()
    assert "- Missing: **failed**\n- Crash: **failed**\n- Timings: ok\n" in text
    assert "998\nIt ended with status 9." in text
    assert "\n5\n" not in text
    assert text.endswith("## Timings\n\n| a | b |\n")
    assert write_report(steps[2:], path)
