import json
import tracemalloc
from itertools import combinations, pairwise
from types import SimpleNamespace

import numpy as np
import pytest

import pggpu as pg
from pggpu.backends import get_backend
from pggpu.similarities.dedup import candidates, plan, spill, verification
from pggpu.structure.components import GrowingComponents
from pggpu.support.ragged import Csr
from tests.graphs import listed
from tests.texts import edited, jaccard, near_copies, shingles, true_groups, words


def firsts(groups):
    return [group not in groups[:i] for i, group in enumerate(groups)]


def templated(seed, count, shared=60, own=14):
    """Texts that are alike but do not match, with a few near-copies among them."""
    rng = np.random.default_rng(seed)
    template = words(rng, shared)
    texts = [template + words(rng, own + rng.integers(own)) for _ in range(count)]
    texts += [texts[i] + words(rng, 2) for i in rng.integers(0, count, 10)]
    return [" ".join(texts[i]) for i in rng.permutation(len(texts))]


@pytest.mark.parametrize("threshold", [0.01, 0.3, 0.8, 1.0])
def test_groups_are_the_components_of_the_true_matches(threshold, device):
    texts = near_copies(round(100 * threshold), 25 if device == "cpu" else 10)
    groups, keep = pg.deduplicate(texts, threshold, device=device)
    assert listed(groups) == true_groups(texts, threshold).tolist()
    assert listed(keep) == firsts(listed(groups))
    assert (groups.dtype, keep.dtype) == (np.int64, bool)


@pytest.mark.parametrize("seed", range(12))
def test_no_match_is_false_whatever_the_settings(seed):
    rng = np.random.default_rng(seed)
    cut = {"ngram": int(rng.integers(1, 9)), "unit": ["word", "char"][seed % 2]}
    texts, threshold = near_copies(seed, 12), float(rng.choice([0.5, 0.7, 0.9]))
    size = int(rng.choice([4, 32, 256]))
    groups, _ = pg.deduplicate(texts, threshold, size=size, seed=seed, device="cpu", **cut)
    truth = true_groups(texts, threshold, **cut)
    assert len(set(zip(groups, truth, strict=True))) == groups.max() + 1
    assert groups.max() <= truth.max() + 1


@pytest.mark.parametrize("room", [1 << 19, 700])
def test_a_shared_template_is_searched_exactly(room, device, monkeypatch):
    monkeypatch.setattr(verification, "_SEARCHED_HASHES", room)
    monkeypatch.setattr(verification, "_SEARCHED_PER_SET", 0 if device == "cpu" else 40)
    monkeypatch.setattr(verification, "_COMPARED_HASHES", 4 * room)
    texts = templated(0, 120, own=7) + near_copies(1, 4)
    groups, _ = pg.deduplicate(texts, device=device)
    assert listed(groups) == true_groups(texts, 0.8).tolist()


@pytest.mark.parametrize("seed", range(6))
def test_a_crowd_is_split_without_losing_a_match(seed, monkeypatch):
    monkeypatch.setattr(verification, "_SEARCHED_HASHES", 300 * (seed + 1))
    monkeypatch.setattr(verification, "_SEARCHED_PER_SET", 0)
    monkeypatch.setattr(plan, "_bands", lambda *_: None)  # so that all are one crowd
    texts, threshold = (
        templated(seed, 50, own=3 + 2 * seed) + near_copies(seed, 10),
        0.6 + seed / 16,
    )
    groups, _ = pg.deduplicate(texts, threshold, device="cpu")
    assert listed(groups) == true_groups(texts, threshold).tolist()


def test_a_large_crowd_is_read_a_few_times_and_not_for_each_block(monkeypatch):
    read, real = [], spill.Spill.read

    def counting(self, rows):
        read.append(int(self.sizes[rows].sum()))
        return real(self, rows)

    monkeypatch.setattr(spill.Spill, "read", counting)
    monkeypatch.setattr(verification, "_SEARCHED_HASHES", 20_000)
    texts = templated(0, 600, shared=800, own=130)
    assert pg.deduplicate(texts, device="cpu").keep.sum() == 600
    assert sum(read) < 4 * sum(text.count(" ") for text in texts)


def test_a_flood_asks_an_index_once(monkeypatch):
    text, asked, real = " ".join(words(np.random.default_rng(0), 60)), [], pg.SetIndex.matching_rows

    def counting(self, corpus, rows, threshold):
        asked.extend(rows)
        return real(self, corpus, rows, threshold)

    monkeypatch.setattr(pg.SetIndex, "matching_rows", counting)
    old, new = ([f"{text} {side}{i}" for i in range(300)] for side in "ab")
    against = pg.SetIndex(pg.Bipartite.from_texts(old, device="cpu"))
    assert not pg.deduplicate(new, against=against, device="cpu").keep.any()
    assert asked == [0]


@pytest.mark.parametrize(("threshold", "length"), [(0.8, 9), (0.8, 45), (0.8, 900), (0.5, 300)])
def test_pairs_right_at_the_threshold_are_found(threshold, length):
    shared, count = round(2 * length * threshold / (1 + threshold)), 1500
    starts = (3 * length * i + side * (length - shared) for i in range(count) for side in (0, 1))
    texts = [" ".join(map(str, range(start, start + length))) for start in starts]
    assert jaccard(*(shingles(text, 1) for text in texts[:2])) == threshold
    keep = pg.deduplicate(texts, threshold, ngram=1, device="cpu").keep
    assert keep[::2].all()
    assert keep[1::2].mean() < 0.012


def test_without_verifying_estimates_decide(device):
    texts = near_copies(2, 12)
    groups, _ = pg.deduplicate(texts, 0.7, verify=False, device=device)
    same = pg.to_numpy(groups)[:, None] == pg.to_numpy(groups)
    sure, possible = (
        each[:, None] == each for each in (true_groups(texts, t) for t in (0.85, 0.55))
    )
    assert (same >= sure).all()
    assert (same <= possible).all()
    assert listed(groups) == listed(pg.deduplicate(texts, 0.7, verify=False, device="cpu").groups)


@pytest.mark.parametrize("verify", [True, False])
@pytest.mark.parametrize("threshold", [0.4, 0.8])
def test_tiny_texts_never_match_by_chance(threshold, verify):
    texts = [f"{i} " + "a b c d e f"[: 2 * (i % 7)].replace(" ", f"{i} ") for i in range(60_000)]
    assert pg.deduplicate(texts, threshold, verify=verify, device="cpu").keep.all()


@pytest.mark.parametrize("verify", [True, False])
def test_floods_cost_work_in_proportion(verify, monkeypatch):
    estimated, real = [], candidates.Witnessed.scores

    def counting(self, us, vs):
        estimated.append(len(us))
        return real(self, us, vs)

    monkeypatch.setattr(candidates.Witnessed, "scores", counting)
    monkeypatch.setattr(candidates, "_BATCH_PAIRS", 1000)
    text, count = " ".join(words(np.random.default_rng(0), 60)), 20_000
    texts = [text] * count + [f"{text} {i}" for i in range(count)] + ["another"]
    assert listed(pg.deduplicate(texts, verify=verify, device="cpu").groups)[-2:] == [0, 1]
    assert sum(estimated) < 5 * count


@pytest.mark.parametrize("at_once", [1, 500, 10**6])
def test_a_row_is_paired_with_the_next_few_of_its_bucket(at_once, device, monkeypatch):
    monkeypatch.setattr(candidates, "_LISTED_PAIRS", at_once)
    backend, starts = get_backend(device), np.cumsum([0, 2, 33, 3, 34, 70])
    rows = np.random.default_rng(0).permutation(starts[-1]).astype(np.int32)
    with backend.activate():
        buckets = Csr(backend.asarray(starts), backend.asarray(rows))
        given = buckets, GrowingComponents(backend, len(rows)), SimpleNamespace(verify=False)
        batches = [
            (us.tolist(), vs.tolist()) for us, vs in candidates._pairs_apart(backend, *given)
        ]
    assert sorted(pair for batch in batches for pair in zip(*batch, strict=True)) == sorted(
        (rows[i], rows[j])
        for first, stop in pairwise(starts)
        for i, j in combinations(range(first, stop), 2)
        if j - i <= 32
    )
    assert max(len(us) for us, _ in batches) <= max(at_once, len(rows))


def test_against_drops_the_groups_that_match_it(device):
    rng = np.random.default_rng(0)
    a, b, c = (words(rng, 100) for _ in range(3))
    step = [*a[:92], *words(rng, 8)]
    far = [*words(rng, 8), *step[8:]]  # matches `step`, but not `a`
    old = [" ".join(a), "", " ".join(c)]
    texts = ["", *map(" ".join, (far, b, step, edited(rng, b, 1), c))]
    sets = pg.Bipartite.from_texts(old, device=device)
    for against in (old, iter(old), sets, pg.SetIndex(sets)):
        groups, keep = pg.deduplicate(iter(texts), against=against, device=device)
        assert listed(groups) == [0, 1, 2, 1, 2, 3]
        assert listed(keep) == [True, False, True, False, False, False]
    sketched = pg.SetIndex(pg.sketch_texts(old, device="cpu"))
    assert listed(pg.deduplicate(texts[4:], against=sketched, device=device).keep) == [True, False]


def test_an_index_that_could_match_nothing_is_refused():
    with pytest.raises(ValueError, match="cut with ngram=3"):
        pg.deduplicate(["a"], against=pg.SetIndex(pg.Bipartite.from_texts(["a"], ngram=3)))
    with pytest.raises(ValueError, match="must be of texts"):
        pg.deduplicate(["a"], against=pg.SetIndex(pg.Bipartite.from_sets([["a"]])))


@pytest.mark.parametrize("texts", [[], [None], ["", " "], ["a"]])
def test_next_to_nothing_is_all_kept(texts, device):
    groups, keep = pg.deduplicate(texts, against=[], device=device)
    assert (listed(groups), listed(keep)) == (list(range(len(texts))), [True] * len(texts))


def test_results_follow_the_input_and_not_its_keys():
    found = pg.deduplicate({"z": "one two", "b": "other", "a": "one  two"}, device="cpu")
    assert listed(found.keep) == [True, True, False]


def test_bad_thresholds_are_refused():
    with pytest.raises(ValueError, match="above 0 and at most 1"):
        pg.deduplicate(["a"], 0)
    with pytest.raises(ValueError, match="too low for signatures alone"):
        pg.deduplicate(["a"], 0.01, verify=False)


def test_memory_follows_the_number_of_texts(tmp_path, monkeypatch):
    monkeypatch.setattr("pggpu.backends.cpu.shingles.batch_bytes", lambda: 1 << 17)
    monkeypatch.setattr(verification, "_COMPARED_HASHES", 1 << 15)
    rng, peaks = np.random.default_rng(0), []
    for length in (400, 400, 4000):
        with open(path := tmp_path / "texts.jsonl", "w") as file:
            for text in (" ".join(words(rng, length)) for _ in range(200)):
                print(
                    json.dumps({"text": text}),
                    json.dumps({"text": text + " a"}),
                    sep="\n",
                    file=file,
                )
        tracemalloc.start()
        assert pg.deduplicate(path, device="cpu").keep.sum() == 200
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]
