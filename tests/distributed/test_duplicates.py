import json
import os

import dask.bag
import dask.dataframe
import numpy as np
import pandas as pd
import pytest

import pggpu as pg
from pggpu import distributed
from pggpu.distributed import duplicates
from tests.distributed.test_cluster import kill_once
from tests.similarities.test_deduplicate import templated
from tests.texts import near_copies

pytestmark = pytest.mark.xdist_group("cluster")

TEXTS = near_copies(0, 60) + templated(1, 150, own=7) + near_copies(0, 5)


@pytest.fixture(scope="module")
def client():
    with distributed.local_client(2) as started:
        yield started


def agree(found, texts=TEXTS, *arguments, **options):
    expected = pg.deduplicate(texts, *arguments, device="cpu", **options)
    assert 1 < expected.keep.sum() < len(expected.keep)
    return all(map(np.array_equal, found, expected))


@pytest.mark.parametrize("verify", [True, False])
@pytest.mark.parametrize("threshold", [0.5, 0.8])
def test_the_groups_are_those_of_one_machine(client, threshold, verify):
    options = {"verify": verify, "size": 32, "seed": 3, "ngram": 3}  # small, so that luck matters
    assert agree(distributed.deduplicate(TEXTS, threshold, **options), TEXTS, threshold, **options)


def test_files_and_dask_collections_are_read_in_parts(client, tmp_path):
    frame = pd.DataFrame({"body": TEXTS, "id": range(len(TEXTS))})
    frame.to_parquet(tmp_path / "texts.parquet", row_group_size=70)
    frame.to_json(tmp_path / "texts.jsonl", orient="records", lines=True)
    spread = dask.dataframe.from_pandas(frame, 5)
    bag = dask.bag.from_sequence(frame.to_dict("records"), npartitions=3)
    for texts in (*tmp_path.iterdir(), spread, spread["body"], bag):
        assert agree(distributed.deduplicate(texts, column="body"))


def test_against_is_as_on_one_machine(client):
    for against in (TEXTS[::9], pg.SetIndex(pg.Bipartite.from_texts(TEXTS[::9], device="cpu"))):
        assert agree(distributed.deduplicate(TEXTS, against=against), against=against)


@pytest.mark.parametrize("texts", [[], [""], ["a", "b"]])
def test_next_to_nothing_is_all_kept(client, texts):
    assert distributed.deduplicate(texts).keep.tolist() == [True] * len(texts)


def test_a_bad_row_is_named(client, tmp_path):
    lines = [json.dumps({"text": text}) for text in TEXTS]
    (tmp_path / "bad.jsonl").write_text("\n".join([*lines[:300], "{", *lines[300:]]))
    with pytest.raises(pg.GraphFileError, match=r"bad\.jsonl, line 301"):
        distributed.deduplicate(tmp_path / "bad.jsonl")


def test_signatures_are_spread_and_a_lost_worker_changes_nothing(client, tmp_path, monkeypatch):
    real, holders = duplicates._Job._estimate, []

    def estimate_after_a_loss(job, us, vs):
        holders.append(client.who_has(job.signed))
        client.gather(client.submit(kill_once, str(tmp_path / "killed"), None, pure=False))
        return real(job, us, vs)

    monkeypatch.setattr(duplicates._Job, "_estimate", estimate_after_a_loss)
    assert agree(distributed.deduplicate(TEXTS))
    assert os.listdir(tmp_path) == ["killed"]
    assert len(holders[0]) >= 8
    assert not set.intersection(*map(set, holders[0].values()))
    client.wait_for_workers(2)
