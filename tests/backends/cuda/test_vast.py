"""Every family of kernels reaches items past 2³¹.

The simulated GPU's memory takes up room only where it is written, so a small input can stand at the
far end of a vast array. Each case must give what the CPU gives for the small input alone.
"""

import gc

import numpy as np
import pytest

from pggpu.backends import get_backend, to_numpy
from pggpu.backends.checks import clique_sampling, hub_tree
from pggpu.backends.checks.cliques import blank_shelf, short_turn
from pggpu.backends.checks.sample import VERTICES, Sample
from pggpu.backends.contracts.boruvka import ARC_BITS, UNSEEN
from pggpu.backends.contracts.chebyshev import Recurrence
from pggpu.backends.contracts.densest import Sharing
from pggpu.backends.contracts.elimination import Factor
from pggpu.backends.contracts.hyperball import MINIMA
from pggpu.backends.contracts.joins import Filter, Join, Need
from pggpu.backends.contracts.leiden import Level
from pggpu.backends.contracts.lookup import EMPTY
from pggpu.backends.contracts.nn_descent import STRIDE, VACANT, Lattice
from pggpu.backends.contracts.products import System
from pggpu.backends.contracts.scoring import Compared, Request
from pggpu.backends.contracts.shingles import Grams, Signer
from pggpu.backends.contracts.shortest_paths import Route
from pggpu.backends.contracts.tables import FILTER, HASHES, Sets
from pggpu.backends.contracts.two_hop import TwoHopQuery
from pggpu.backends.contracts.walks import Law
from pggpu.backends.cuda.runtime import sources
from pggpu.backends.cuda.runtime.launcher import BLOCK, WARP, gpu
from pggpu.backends.cuda.runtime.schemes import lists
from pggpu.support.ragged import Arcs, Csr, Texts
from tests.simulation.cuda_api import card

FAR = 2**32  # so that unsigned 32-bit arithmetic fails too
WORDS = 16
KEY = 12345


class Inputs:
    """A sample on one device, which `skip` items precede."""

    def __init__(self, device, skip):
        self.backend, self.skip = get_backend(device), skip
        self.xp, self.host = self.backend.xp, Sample(get_backend("cpu"))
        self.us, self.vs = (
            self.backend.asarray(each[:2048]) for each in (self.host.us, self.host.vs)
        )
        self.host.oriented = self.host.backend.subgraphs.orient(
            self.host.thinned, self.host.rank, False
        )
        self.vertices = self.xp.arange(VERTICES, dtype=np.int32)

    def after(self, array, skip=None):
        skip = self.skip if skip is None else skip
        vast = self.xp.zeros((skip + len(array), *array.shape[1:]), array.dtype)
        vast[skip:] = self.backend.asarray(array)
        return vast

    def csr(self, name="thinned"):
        indptr, indices, weights = getattr(self.host, name)
        weights = None if weights is None else self.after(weights)
        return Csr(self.backend.asarray(indptr) + self.skip, self.after(indices), weights)

    def rows(self):
        """Return a table whose words are far, and pairs of its rows."""
        words = np.random.default_rng(0).integers(0, 4, (VERTICES, WORDS), np.uint32)
        skip = self.skip // WORDS
        return self.after(words, skip), self.us + skip, self.vs + skip


def shingle(x):
    """The last blocks take the last tiles, so most of the vast first text goes unread."""
    data = np.frombuffer(" ".join(map(str, range(9000))).encode(), np.uint8)
    offsets, grams, skip = np.array([0, 100, 20_000, len(data)]), Grams(3, False), 16 * x.skip
    if not skip:
        return x.backend.shingles.sign(Texts(data, offsets), grams, Signer(8, 8, KEY, 1)).table
    firsts = offsets[:-1].searchsorted(np.arange(0, len(data) + 4096, 4096), side="right")
    texts = x.after(data, skip), x.xp.asarray(np.r_[0, offsets + skip]), x.after(firsts, skip >> 12)
    table, *rest = x.xp.zeros((4, 8), np.uint32), *(x.xp.zeros(n, np.uint64) for n in (16, 4))
    arguments = (*texts, skip + len(data)), grams, (table, 8, 8, KEY), 1, *rest
    gpu.launch("shingles.sign_texts", len(texts[2]) * WARP, *arguments)
    return table[1:]


def grow(x):
    table = x.backend.asarray(np.arange(WORDS * VERTICES, dtype=np.uint32).reshape(-1, WORDS))
    return x.backend.hyperball.grow(Arcs(csr := x.csr(), csr), table, MINIMA, 2, False).table


def match(x):
    csr = x.csr()
    table = x.backend.adaptive.build(csr, 5, 11, (5 * csr.num_arcs + 9 * VERTICES) // 32 + 1)
    return x.backend.adaptive.count_matches(table, csr, 5, 11, x.us, x.vs)[0]


def search(x, count):
    csr, starts = x.csr(), Csr(x.xp.arange(count + 1), x.vertices[:count])
    return x.backend.shortest_paths.distances_from(csr, starts, csr)


def depend(x, name):
    return x.backend.betweenness.sum_dependencies(Arcs(csr := x.csr(name), csr), x.vertices[5:7])


def recur(x):
    weights = x.after(x.host.signed.weights.astype(np.float32))
    block = x.backend.asarray(np.tile(x.host.block, 2).astype(np.float32))
    recurrence, previous = Recurrence(x.csr("csr"), weights, block, 2.0, 0.5), block * block
    x.backend.chebyshev.advance(recurrence, block[1], block, previous)
    return previous


def score(x):
    table, us, vs = x.rows()
    facts = x.after(np.full((VERTICES, 2), (40, 0), np.int32), len(table) - VERTICES)
    rows = Compared(HASHES, table, facts, x.xp.zeros(1), 1, False, True, float(VERTICES))
    return x.backend.scoring.score_pairs(rows, None, us, vs, Request("sum"))


def merge(x):
    table, skip = x.rows()[0], x.skip // WORDS
    x.backend.tables.merge(FILTER, table, x.vertices[:50] + skip, table[-50:] * np.uint32(4))
    return table[skip:]


def introduce(x):
    points = (np.arange(VERTICES * STRIDE).reshape(-1, STRIDE) ** 2 % 101).astype(np.int16)
    arrays = points, (points * points).sum(axis=1, dtype=np.int32)
    lists = x.xp.full((VERTICES, 2), VACANT, np.uint64)
    csr = x.csr("oriented")
    x.backend.nn_descent.introduce(Lattice(*map(x.backend.asarray, arrays)), csr, lists)
    return lists


def eliminate(x):
    system = System(x.csr("with_lengths"), x.xp.zeros(VERTICES), None, False)
    return x.backend.elimination.eliminate(system, x.vertices[::-1].copy(), KEY).shares.weights


def substitute(x):
    x.host.later, x.host.earlier = x.host.halves
    levels, scales = np.array([0, VERTICES // 2, VERTICES]), x.xp.full(VERTICES, 0.25)
    rows = x.csr("earlier"), x.csr("later")
    factor = Factor(x.vertices, levels, x.backend.asarray(levels), *rows, scales)
    solver = x.backend.conjugate_gradients.prepare(x.host.system, factor)
    return solver.precondition(x.backend.asarray(x.host.block))


def look_up(x):
    slots, labels = x.xp.full(4096, EMPTY, np.int32), x.xp.arange(1000) * 3
    x.backend.lookup.insert(slots, labels, 0)
    return x.backend.lookup.find(slots, labels, x.after(x.vs.astype(np.int64)))[x.skip :]


def rank(x):
    csr, limits = x.csr(), x.xp.full(9, VERTICES, np.int32)
    return x.backend.two_hop.rank(TwoHopQuery(csr, csr, x.vertices[:9], limits, 3))[1]


def descend(x):
    tree, descent = hub_tree.search(x.backend)
    highs = Csr(tree.highs.indptr + x.skip, *map(x.after, tree.highs[1:]))
    tree = tree._replace(highs=highs, lows=x.after(tree.lows))
    return x.backend.hub_tree.descend(tree, descent, "weighted_jaccard")[1][2:]


def pair_up(x):
    csr, none = x.csr(), x.vertices[:0]
    screen = Filter(x.xp.empty((0, 16), np.uint32), none, Need(), False)
    join = Join(csr, csr, csr.indices, x.vertices * 0, screen, none, VERTICES)
    us, vs = x.backend.joins.find_pairs(join, x.vertices[20:24], 10**5)
    return x.xp.sort(us * VERTICES + vs)


def merge_vertices(x):
    level = Level(x.csr(), x.xp.full(VERTICES, 2.0), 0.01)
    return x.backend.leiden.merge(level, x.vertices % 2, x.vertices, 500)


def find_arcs(x):
    arcs = x.backend.nearest.find_arcs(x.csr(), x.us, x.vs)
    return arcs - x.skip * (arcs >= 0)


def cross(x):
    scores = x.after(x.host.with_lengths.weights.astype(np.float32))
    offers = x.xp.full(VERTICES, UNSEEN, np.uint64)
    keys = x.backend.boruvka.best_crossing_edges(x.csr(), scores, x.vertices // 3, offers)
    arcs = (keys & np.uint64(2**ARC_BITS - 1)).astype(np.int64)
    return arcs - x.skip * (keys > 0)


def pivot(x):
    oriented, leaves = x.csr("oriented"), x.xp.zeros((9, 128), np.int64)
    leaves[0, 0] = x.backend.cliques.count_fours(oriented)
    x.backend.cliques.count_leaves(oriented, short_turn(x.backend, oriented), 3, leaves)
    return leaves


def list_maximal(x):
    turn = short_turn(x.backend, oriented := x.csr("oriented"))
    found = blank_shelf(x.backend, len(turn.branches), 4, 4)
    x.backend.bron_kerbosch.list_maximal(x.csr(), oriented, turn, 3, found)
    picks = x.xp.flatnonzero(found.rows[:, 1] == 4)
    return x.backend.bron_kerbosch.spell(
        oriented, found.rows, picks, 4 * x.xp.arange(len(picks) + 1)
    )


def over_triangles(x):
    x.host.upward = x.host.backend.subgraphs.orient(x.host.thinned, -x.host.vertices, False)
    triangles = x.after(x.host.upward.indices % 7 + 1)
    return x.xp.concatenate(x.backend.motifs.count_over_triangles(x.csr("upward"), triangles))


def sample_cliques(x):
    return clique_sampling.expand_hubs(x.backend, x.csr("ranked"), x.host)[1].values


def walk(x):
    csr, starts = x.csr(), x.vertices[:64]
    drawn = x.backend.walks.sample_rows(csr, starts[:3], 4 * x.xp.arange(4), KEY)
    walks = x.backend.walks.walk(Law(csr, None, None, 1e9, 1.0, True), starts, 4, KEY)
    return x.xp.concatenate([drawn.astype(np.int64), walks.ravel()])


def share_edges(x):
    csr, densest = x.csr(), x.backend.densest
    weights, shares, aims = (x.after(np.full(x.host.thinned.num_arcs, n << 20)) for n in (2, 1, 1))
    sharing, loads = Sharing(csr, 0, weights, shares, aims), csr.row_sizes() << 20
    balanced = densest.balance(sharing, 2 * loads + 1, loads, [0, 0.25])
    burdens = densest.burdens(sharing, x.vertices, x.vertices % 3)
    return x.xp.concatenate([balanced, burdens])


def induce(x):
    parts = (x.backend.subgraphs.induce(x.csr(), x.vertices[:count]) for count in (700, 9))
    return x.xp.concatenate([places for _, places in parts]) - x.skip


def rank_arcs(x):
    passes, csr, scales = x.backend.sparsifiers, x.csr("with_lengths"), x.vertices % 5 / 64
    scores, ranks = (x.xp.zeros(csr.num_arcs, np.float32) for _ in range(2))
    passes.score_arcs(csr, scales, 2.0, x.backend.asarray(np.tile(x.host.block, 2)), scores)
    passes.rank_arcs(csr, scores, 2.0**-7, KEY, ranks)
    passes.handicap(csr, ranks, scales + 1)
    return ranks[x.skip :]


def draw(x):
    """Edge i of a key is edge 0 of a key that is 8 i steps on, but for its labels."""
    key = (KEY + (FAR - x.skip) * 8 * 0x9E3779B97F4A7C15) % 2**64
    us, vs = x.backend.kronecker.draw_edges(3, x.skip + 2048, key)
    return us[x.skip :] == vs[x.skip :]


def place(x):
    """The rows start far out."""
    out = x.csr("csr")
    cursors, rows = out.indptr[:-1].copy(), x.backend.asarray(x.host.csr.indices[:2048])
    x.backend.placing.place(out, cursors, rows, x.vs, x.vs * 0.5)
    return out.indices[x.skip :] + out.weights[x.skip :]


def mark(x):
    """The count that follows this kernel would pass over every word."""
    if not x.skip:
        kept = x.backend.subgraphs.keep_monochrome_edges(x.csr(), 3, KEY)
        return kept.indices
    csr = x.csr()
    marks, counts = (x.xp.zeros(csr.num_arcs // WARP + 1, kind) for kind in (np.uint32, np.int32))
    gpu.launch("subgraphs.mark_monochrome", 4 * BLOCK, *lists(csr), KEY, 3, marks, counts)
    bits = np.unpackbits(to_numpy(marks[FAR // WARP :]).view(np.uint8), bitorder="little")
    return x.host.thinned.indices[np.flatnonzero(bits)]


def turn(x):
    residual, direction = x.after(np.arange(2048.0)), x.after(np.full(2048, 3.0))
    if not x.skip:
        return residual + 2 * direction
    columns = len(residual), 1, None, x.xp.full(5, 2.0), None
    gpu.launch(
        "conjugate_gradients.turn", len(residual), columns, (residual, None), residual, direction
    )
    return direction[FAR:]


def settle(x):
    arrivals, earlier = x.after(np.arange(2048.0)), x.after(np.full(2048, 3.0))
    if not x.skip:
        return 2 * 0.5 * arrivals / 3 - earlier
    degrees, partials = x.after(np.full(2048, 3.0)), x.xp.zeros(2 * gpu.blocks_for(len(earlier)))
    step = degrees, degrees, 0.5, x.xp.zeros(1), 2.0
    cells = len(earlier), 1, arrivals, degrees, earlier, partials
    gpu.launch("pagerank.settle", len(earlier), step, *cells)
    return earlier[FAR:]


def select_nearest(x):
    points, queries = np.arange(64.0)[:, None] ** 2, np.arange(64.0)[:, None] * 60.1
    if not x.skip:
        return abs(queries - points.T).argmin(axis=1)
    skip = FAR // len(points)
    count, floors = skip + len(queries), x.after(np.full((64, 64), -1, np.float32), skip)
    floors[:64] = np.inf  # where 32-bit offsets would lead
    squares, nearest = x.after(np.full(64, 1e9), skip), x.xp.zeros(count, np.int32)
    asking = (
        floors,
        x.xp.zeros(count),
        (x.after(queries, skip), count, 1),
        x.xp.zeros(count, np.int32),
    )
    among = (x.backend.asarray(points), 64, 1), 1.0, 1, squares, nearest
    gpu.launch("points.select_nearest", count * WARP, *asking, *among)
    return nearest[skip:]


FAR_ARCS_OR_WORDS = {
    "adaptive": match,
    "hyperball": grow,
    "bbit": lambda x: x.backend.bbit.build(Sets(x.csr()), 4, 8, KEY),
    "betweenness": lambda x: depend(x, "with_lengths"),
    "bloom": lambda x: x.backend.bloom.count_bits(*x.rows(), False),
    "chebyshev": recur,
    "boruvka": cross,
    "clique_sampling": sample_cliques,
    "motifs": over_triangles,
    "walks": walk,
    "bidirectional": lambda x: x.backend.shortest_paths.path_between(
        Arcs(csr := x.csr(), csr), Route(5, 700, 0.0, 1 + 2.0**-30), []
    ),
    "densest": share_edges,
    "cliques": pivot,
    "bron_kerbosch": list_maximal,
    "components": lambda x: x.backend.components.find_roots(x.csr()),
    "nn_descent": introduce,
    "csr": lambda x: x.backend.csr.arc_sources(x.csr())[x.skip :],
    "elimination": eliminate,
    "substitution": substitute,
    "biconnected": lambda x: x.backend.components.find_blocks(x.csr())[1],
    "hub_tree": descend,
    "induced": induce,
    "intersect": lambda x: x.backend.intersect.count_common(x.csr(), x.us, x.vs),
    "joins": pair_up,
    "minhash": lambda x: x.backend.minhash.build_onehash(x.csr(), 5, KEY),
    "nearest": find_arcs,
    "products": lambda x: x.backend.products.multiply(
        x.csr("signed"), x.backend.asarray(x.host.block)
    ),
    "sampling": lambda x: x.backend.sampling.probe_triangles(x.csr("csr"), x.us, x.vs, 0, KEY),
    "leiden": merge_vertices,
    "peeling": lambda x: x.backend.peeling.peel_vertices(x.csr()),
    "scoring": score,
    "shortest_paths": lambda x: x.xp.concatenate([search(x, 1), search(x, 5)]),
    "sparsifiers": rank_arcs,
    "subgraphs": mark,
    "tables": merge,
    "triangles": lambda x: x.backend.triangles.count_at_vertices(x.csr("ranked")),
    "two_hop": rank,
    "batched_brandes": lambda x: depend(x, "thinned"),
}
FAR_THREADS = {  # of a vast grid, in which only the last blocks run
    "conjugate_gradients": turn,
    "kronecker": draw,
    "pagerank": settle,
    "placing": place,
    "lookup": look_up,
    "points": select_nearest,
    "shingles": shingle,
}


@pytest.mark.parametrize("family", sources.families())
def test_a_family_reaches_far_items(family, simulated_gpu, monkeypatch):
    case, near, far = (
        (FAR_ARCS_OR_WORDS | FAR_THREADS)[family],
        Inputs("cpu", 0),
        Inputs("cuda", FAR),
    )
    card.memory, card.only_last_blocks = 2**41, 2048 // BLOCK
    monkeypatch.setattr(far.backend.launcher, "launched", launched := set())
    if family in FAR_THREADS:
        monkeypatch.setattr(far.backend.launcher, "_most_blocks", 2**31 - 1)
    pool = simulated_gpu.cuda.MemoryPool()
    with far.backend.activate(), simulated_gpu.cuda.using_allocator(pool.malloc):
        found = to_numpy(case(far))
    gc.collect()
    pool.free_all_blocks()  # or later tests would find the card full
    expected = case(near)
    assert np.ptp(expected.astype(float)) > 0
    np.testing.assert_allclose(found, expected, rtol=1e-12)
    assert any(kernel.startswith(f"{family}.") for kernel in launched)
