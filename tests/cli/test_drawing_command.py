from pathlib import Path

from pggpu.report import drawing


def test_a_part_is_drawn_or_refused(cli, monkeypatch):
    Path("g.csv").write_text("source,target,weight\na,b,1\nb,c,2\nc,d,3\n")
    line = "subgraph g.csv --vertex a --hops 2 --device cpu"
    cli(f"{line} -o part.html")
    page = Path("part.html").read_text(encoding="utf-8")
    assert (page.count('class="vertex'), page.count('class="vertex chosen')) == (3, 1)
    assert cli(f"{line} --to html").out == page
    monkeypatch.setattr(drawing, "MOST_VERTICES", 2)
    assert "choose a smaller part" in cli(f"{line} -o large.html").err
    assert not Path("large.html").exists()
