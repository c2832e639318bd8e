import math
import signal
import sys

import pytest

from bench.stopwatch import limited

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark forks")


def test_a_job_that_never_ends_is_killed():
    assert limited(lambda: signal.pause, 0.05).seconds == math.inf


def test_a_job_gives_back_its_answer_or_its_error():
    assert limited(lambda: lambda: [3, 4], 600, sum).answer == 7
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        limited(lambda: lambda: 1 / 0, 600)
