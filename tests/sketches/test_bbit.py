"""One-permutation MinHash, against its definition and over many seeds."""

import numpy as np
import pytest

import pggpu as pg
from pggpu.sketches.bbit import chance_of_a_false_match
from pggpu.support.seeds import derive_key, unpermute
from tests.graphs import SMALL, listed, two_sets, with_weak_sketches
from tests.sketches.test_sketch import common, vertex_hash

pytestmark = with_weak_sketches


def by_definition(members, size, bits, seed):
    registers = [0] * size
    for v in members:
        register, fraction = divmod(vertex_hash(derive_key(seed, "bbit"), v) * size, 2**31)
        digits = f"{fraction | 1:031b}" + "0" * 11
        zeros = digits.index("1")
        depth = 2048 * zeros + 2047 - int(digits[zeros + 1 : zeros + 12], 2)
        lines = (depth // 64, 48 + depth // 128, 120 + depth // 256, 224 + depth // 2048)
        registers[register] = max(registers[register], 1 + (depth if bits == 16 else min(lines)))
    return registers


def registers_of(sketch, bits):
    return pg.to_numpy(sketch.table).view(f"u{bits // 8}")


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("size", [4, 28, 200])
def test_registers_equal_their_definition(size, bits, device):
    graph = SMALL["skewed"].copy()
    graph.add_edges_from((401, v) for v in range(400))
    graph.add_node(400)
    g = pg.Graph.from_networkx(graph, device=device)
    sketch = pg.sketch(g, "bbit", size=size, bits=bits, seed=5)
    expected = [by_definition(graph[v], size, bits, 5) for v in range(402)]
    assert listed(registers_of(sketch, bits)) == expected
    assert sketch.nbytes == 402 * size * bits // 8


@pytest.mark.parametrize("bits", [8, 16])
def test_every_depth_has_its_level(bits, device):
    """Only huge sets meet the deep levels by chance, so members are chosen by their hashes."""
    hashes = np.unique(np.r_[0, 1.19 ** np.arange(123)].astype(int))
    members = unpermute(hashes, derive_key(0, "bbit"), 31)
    g = pg.Graph.from_edges(-1 - np.arange(len(members)), members, device=device)
    registers = registers_of(pg.sketch(g, "bbit", size=4, bits=bits), bits)[: len(members)][::-1]
    assert listed(registers) == [by_definition([v], 4, bits, 0) for v in members.tolist()]
    assert registers.max() == (255 if bits == 8 else 31 * 2048)


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize("size", [4, 16, 28, 32, 36, 64, 100, 1028])
def test_scores_follow_from_the_registers_at_every_width(size, bits, device):
    g = pg.Graph.from_networkx(SMALL["names"], device=device)
    sketch = pg.sketch(g, "bbit", size=size, bits=bits)
    us, vs = np.searchsorted(g.vertices, g.edges()).T
    first, second = (registers_of(sketch, bits)[end] for end in (us, vs))
    a, b = (pg.to_numpy(g.degrees)[end] for end in (us, vs))
    used, hits = (
        ((first > 0) | (second > 0)).sum(axis=1),
        ((first == second) & (first > 0)).sum(axis=1),
    )
    union = (a + b) * used / (used + hits)
    apart = np.maximum(1 - a / union, 0) * np.maximum(1 - b / union, 0)
    hits = hits - used * apart * chance_of_a_false_match(bits, 2 * np.maximum(a, b) / size)
    expected = np.clip((a + b) * hits / (used + hits), 0, np.minimum(a, b))
    assert common(sketch, None) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("bits", [8, 16])
@pytest.mark.parametrize(
    "sizes", [(0, 3000, 3000), (0, 60, 60), (20, 20, 20), (200, 300, 500), (50, 50, 5000)], ids=str
)
def test_false_matches_are_taken_off(sizes, bits):
    """Without that, 8-bit registers would give disjoint sets of 3,000 about 60 common members."""
    g, pair = two_sets(*sizes, "cpu"), np.array([[0], [1]], np.int32)
    sketches = (pg.sketch(g, "bbit", size=128, bits=bits, seed=seed) for seed in range(400))
    estimates = np.array([sketch.rows.raw_common(*pair)[0] for sketch in sketches])
    assert abs(estimates.mean() - sizes[0]) <= 4 * estimates.std() / 20 + 0.02 * sizes[0] + 0.2


def test_sets_far_smaller_than_the_row_are_all_but_exact():
    g = pg.Graph.from_networkx(SMALL["karate"], device="cpu")
    sketch = pg.sketch(g, "bbit", size=1 << 16, bits=16)
    assert common(sketch, None) == pytest.approx(common(g, None), abs=1e-3)
