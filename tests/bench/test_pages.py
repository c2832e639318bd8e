"""How figures get into the manual."""

import math
import shutil

import pytest

from bench import __main__ as runner
from bench import pages
from bench.figures import Table, number, tables
from bench.headlines import HEADLINES
from bench.sections import SECTIONS


@pytest.fixture
def publish(tmp_path, monkeypatch):
    """Publish to empty copies of the pages."""
    monkeypatch.setattr(runner, "RESULTS", tmp_path / "results")
    for name in ("PAGE", "README"):
        copy = tmp_path / name
        shutil.copy(getattr(runner, name), copy)
        monkeypatch.setattr(runner, name, copy)
        for part in pages.parts(copy):
            pages.write(copy, part, pages.UNMEASURED)

    def publish(section, figures, machine="one", replace=False):
        runner.save(section, machine, list(figures), tmp_path)
        runner.publish(section, replace)

    return publish


def triangles(seconds):
    return Table("Exact triangles").race("web", seconds, {"Peer": 2.0})


def jaccard():
    table = Table("Jaccard of every edge")
    yield from table.race("web", 4.0, {"Peer": 2.0})
    yield from table.race("words", 0.5, {"Peer": math.inf}, 8)
    yield Table("Against an old commit", in_manual=False).cell("web", "Time", 1.0)


def test_the_page_has_a_place_for_each_section():
    assert sorted(pages.parts(runner.PAGE)) == sorted({*SECTIONS, "machine"} - {"chart"})
    assert {headline.section for headline in HEADLINES.values()} <= set(SECTIONS)


def test_a_section_rewrites_only_its_own_tables_and_headlines(publish):
    publish("triangles", triangles(1.0))
    publish("jaccard", jaccard())
    publish("triangles", triangles(0.25))
    assert pages.read(runner.PAGE, "triangles").endswith("| web | 0.25 s | 2.0 s | 8.0× |")
    assert pages.read(runner.PAGE, "jaccard").endswith("| words | 0.50 s | over 8 s | over 16× |")
    assert pages.read(runner.PAGE, "survey") == pages.UNMEASURED
    _, _, first, second = pages.read(runner.README, "speeds").splitlines()
    assert first.endswith("| 8.0× on web |")
    assert second.endswith("| 0.50 s to 4.0 s | **0.50×** on web | over 16× on words |")


def test_two_machines_never_share_the_page(publish):
    publish("triangles", triangles(1.0))
    before = runner.PAGE.read_text(encoding="utf-8")
    publish("jaccard", jaccard(), "another")
    assert runner.PAGE.read_text(encoding="utf-8") == before
    publish("jaccard", jaccard(), "another", replace=True)
    assert pages.read(runner.PAGE, "machine") == "another"
    assert pages.read(runner.PAGE, "triangles") == pages.UNMEASURED
    assert "triangles" not in pages.read(runner.README, "speeds")


def test_targets_are_judged_but_stay_out_of_tables():
    figures = list(Table("Race").race("web", 1.0, {"Peer": 2.0}, at_least=77))
    assert figures[-1].verdict().startswith("MISSED")
    assert "77" not in tables(figures)


def test_numbers_are_short():
    values = 1234567, 123.4, 9.96, 0.01234, 0.0
    assert [number(value) for value in values] == ["1,234,567", "123", "10", "0.012", "0"]
    assert number(99.84, "%") == "99.8%"
