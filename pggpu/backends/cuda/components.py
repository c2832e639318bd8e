"""Connected components. cupyx's own would need pylibcugraph."""

import numpy as np

from pggpu.backends.cuda.runtime.launcher import gpu
from pggpu.backends.cuda.runtime.schemes import arc_threads, lists
from pggpu.support.arrays import Vertices
from pggpu.support.ragged import Csr


def find_roots(csr: Csr) -> Vertices:
    n = csr.num_rows
    parents, roots = gpu.xp.arange(n, dtype=np.int32), gpu.xp.empty(n, np.int32)
    gpu.launch("components.link_edges", arc_threads(csr), *lists(csr), parents)
    gpu.launch("components.find_roots", n, n, parents, roots)
    return roots
