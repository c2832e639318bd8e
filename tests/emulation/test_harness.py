"""The harness catches what it claims to."""

import numpy as np
import pytest

from tests.emulation import harness
from tests.emulation.device_array import allocate


@pytest.fixture
def run(emulated_gpu):
    module = harness.load((harness.HERE / "broken.cu").read_text())

    def launch(name, blocks=1, size=128):
        data = allocate(size, np.int32)
        data[:] = 0
        module.launch(name, blocks, 128, data)
        return data

    return launch


@pytest.mark.parametrize(
    ("kernel", "message"),
    [
        ("write_past_the_end", "thread 127: out-of-bounds write"),
        ("read_before_the_start", "thread 0: out-of-bounds read"),
        ("atomic_past_the_end", "out-of-bounds write"),
        ("shared_overrun", "out-of-bounds write"),
        ("misaligned_wide_load", "misaligned access of 16"),
        ("barrier_after_return", "divergent barrier"),
        ("barriers_in_branches", "divergent barrier"),
        ("shuffle_in_a_branch", "divergent warp operation"),
        ("shuffle_from_outside_the_mask", "outside the mask"),
        ("mask_without_the_caller", "without the calling lane"),
    ],
)
def test_faults_are_reported_and_do_no_lasting_harm(kernel, message, run):
    with pytest.raises(harness.KernelFault, match=message):
        run(kernel)
    assert run("sound_sum", blocks=3)[0] == 3 * sum(range(128))


@pytest.mark.parametrize(
    "kernel",
    [
        "missing_barrier",
        "lanes_assumed_in_lockstep",
        "missing_atomic",
        "read_beside_atomics",
        "shuffle_taken_for_a_barrier",
        "overwrite_while_read",
    ],
)
def test_a_race_is_found_in_every_schedule(kernel, run):
    for _ in range(300):
        with pytest.raises(harness.KernelFault, match=r"races with thread \d+ of the same block"):
            run(kernel)


def test_a_race_between_blocks_is_found_though_they_run_in_turn(run):
    run("blocks_assumed_in_order", blocks=1)
    with pytest.raises(harness.KernelFault, match="of another block"):
        run("blocks_assumed_in_order", blocks=2)


@pytest.mark.parametrize("kernel", ["lost_updates", "uninitialised_shared"])
def test_preemption_and_poison_give_wrong_answers(kernel, run):
    assert all(run(kernel)[0] != 128 for _ in range(10))


def test_threads_and_blocks_run_in_changing_order(run):
    orders = [run("order_of_arrival", blocks=4, size=513)[1:] for _ in range(20)]
    assert all(sorted(order) == list(range(512)) for order in orders)
    assert len({order.tobytes() for order in orders}) == 20
    assert len({order[0] // 128 for order in orders}) > 1


def test_a_scalar_of_the_wrong_size_is_refused(emulated_gpu):
    module = harness.load((harness.HERE / "broken.cu").read_text())
    with pytest.raises(harness.KernelFault, match=r"\[8\] bytes"):
        module.launch("sound_sum", 1, 128, np.int32(0))
