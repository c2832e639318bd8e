"""Connected components. cupyx's own would need pylibcugraph."""

import numpy as np

from pggpu.backends.cuda.common import arc_threads, lists
from pggpu.backends.cuda.launcher import Launcher
from pggpu.backends.interface import Array, Csr


def component_roots(gpu: Launcher, csr: Csr) -> Array:
    n = csr.num_rows
    parents, roots = gpu.xp.arange(n, dtype=np.int32), gpu.xp.empty(n, np.int32)
    gpu.launch("components.link_edges", arc_threads(csr), *lists(csr), parents)
    gpu.launch("components.find_roots", n, n, parents, roots)
    return roots
