"""NVIDIA's own compiler accepts every kernel, for every supported architecture."""

import re

import pytest

from pggpu.backends.cuda.runtime import sources
from tests.conftest import unproven
from tests.graphs import ROOT

ADDED_BY_CUPY = ("-ftz=true", "--device-as-default-execution-space")


def compile_cubin(source, architecture):
    """Return ptxas's report."""
    try:
        from cupy_backends.cuda.libs import nvrtc

        program = nvrtc.createProgram(source, "kernel.cu", (), ())
    except Exception as error:
        unproven(f"NVRTC is unavailable ({error}); install the nvrtc extra")
    # Without --no-cache, NVRTC may skip ptxas, and so the report.
    fresh = ("--no-cache",) if nvrtc.getVersion() >= (12, 9) else ()
    options = (*sources.COMPILE_OPTIONS, *ADDED_BY_CUPY, f"-arch={architecture}", *fresh)
    try:
        nvrtc.compileProgram(program, (*options, "--ptxas-options=-v"))
    except nvrtc.NVRTCError:
        pytest.fail(nvrtc.getProgramLog(program))
    assert nvrtc.getCUBIN(program).startswith(b"\x7fELF")
    return nvrtc.getProgramLog(program)


def local_memory(report):
    """Return each kernel's bytes of stack frame, spill stores and spill loads."""
    pattern = r"properties for (\w+)\D+(\d+) bytes stack frame, (\d+) bytes spill stores, (\d+)"
    return {name: tuple(map(int, sizes)) for name, *sizes in re.findall(pattern, report)}


def resources(report):
    """Return each kernel's registers and bytes of shared memory."""
    pattern = r"properties for (\w+).*?Used (\d+) registers(?:[^\n]*?(\d+) bytes smem)?"
    found = re.findall(pattern, report, re.DOTALL)
    return {name: (int(registers), int(shared or 0)) for name, registers, shared in found}


@pytest.mark.parametrize("architecture", ["sm_75", "sm_80", "sm_90", "sm_120"])
@pytest.mark.parametrize("family", sources.families())
def test_kernels_compile_without_warnings_or_spills(family, architecture):
    report = compile_cubin(sources.source(family), architecture)
    assert "warning" not in report
    assert local_memory(report) == dict.fromkeys(sources.signatures(family), (0, 0, 0))
    manual = (ROOT / "docs" / "kernels.md").read_text(encoding="utf-8")
    for name, (_, shared) in resources(report).items() if architecture == "sm_80" else ():
        assert re.search(rf"`{family}.{name}` \| \d+ \| {shared:,} \|", manual), name


@pytest.mark.parametrize("family", ["betweenness", "hyperball", "peeling", "shortest_paths"])
def test_the_host_reads_a_course_as_the_compiler_lays_it_out(family):
    layout, steps = sources.course(family)
    facts = [f"sizeof(Course) == {layout.itemsize}", *(f"{s} == {i}" for i, s in enumerate(steps))]
    facts += [f"sizeof(Course::{name}) == {layout[name].itemsize}" for name in layout.names]
    checked = sources.source(family) + "".join(f"static_assert({fact});" for fact in facts)
    assert "warning" not in compile_cubin(checked, "sm_80")
    assert (layout.names[:2], steps[0]) == (("step", "work"), "DONE")


def test_a_spill_would_be_seen():
    greedy = """
        extern "C" __global__ __launch_bounds__(1024) void greedy(volatile double* data) {
            double held[100];
            _Pragma("unroll") for (int i = 0; i < 100; ++i) held[i] = data[i];
            _Pragma("unroll") for (int i = 0; i < 100; ++i) data[i] = held[99 - i];
        }"""
    assert local_memory(compile_cubin(greedy, "sm_80"))["greedy"][1] > 0
