"""One job on the CPU and on a GPU: the same answer, and a fair time for each."""

import sys
import time

import pggpu as pg


def timed(g: pg.Graph) -> tuple[float, float]:
    pg.to_numpy(pg.similarity(g))  # the first call compiles
    start = time.perf_counter()
    scores = pg.to_numpy(pg.similarity(g))  # a GPU returns early, and only this copy waits for it
    return scores.mean(), time.perf_counter() - start


best = pg.kronecker_graph(int(sys.argv[1]) if len(sys.argv) > 1 else 18)  # on a GPU if there is one
for device in sorted({"cpu", best.device}):
    mean, seconds = timed(best.to(device))
    print(f"{device}: mean Jaccard {mean:.12f} of {best.num_edges:,} edges, in {seconds:.3f} s")
if best.device == "cpu":
    print("There is no usable GPU; `pggpu doctor` says why.")
