"""The findings as HTML. The page loads nothing, has no scripts, and escapes every label."""

from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files
from typing import Any

import numpy as np

from pggpu.io.text.lines import printable
from pggpu.report.charts import bar_chart, interval, number, ring_chart, shape
from pggpu.report.findings import (
    CONFIDENCE,
    QUANTILE,
    Communities,
    DegreeBin,
    Densest,
    Figure,
    Findings,
    Ranking,
)

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_MOST_BARS = 120


def _text(value: Any) -> str:
    return escape(printable(str(value)))


def _cell(value: Any) -> str:
    if not isinstance(value, Figure):
        return f"<td><bdi>{_text(value)}</bdi></td>"
    return f'<td class="number">{_figure(value)}</td>'


def _figure(figure: Figure) -> str:
    return number(figure.value) + (f" <small>{interval(figure)}</small>" if figure.bounds else "")


def _table(titles: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    rows = list(rows)
    if not rows:
        return '<p class="note">None.</p>'
    head = "".join(
        f"<th{' class=number' * isinstance(first, Figure)}>{title}</th>"
        for title, first in zip(titles, rows[0], strict=True)
    )
    body = "\n".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>\n{body}</tbody></table>"


def _tiles(figures: dict[str, Figure]) -> str:
    tiles = (
        f"<div><dt>{name}</dt><dd>{_figure(value)}</dd></div>" for name, value in figures.items()
    )
    return f"<dl>{''.join(tiles)}</dl>"


def _card(title: str, note: str, *parts: str, wide: bool = False) -> str:
    heading = f'<h2>{title}</h2><p class="note">{note}</p>'
    return f"<section{' class=wide' * wide}>{heading}{''.join(parts)}</section>\n"


def _folded(table: str) -> str:
    return f"<details><summary>As a table</summary>{table}</details>"


def _span(degrees: DegreeBin) -> str:
    return f"{degrees.low:,}" + f" to {degrees.high:,}" * (degrees.high > degrees.low)


def _by_degree(bins: list[DegreeBin], title: str, values: list[float], log: bool) -> str:
    figures = list(zip(bins, map(Figure, values), strict=True))
    bars = [(f"{each.low:,}", figure) for each, figure in figures]
    table = _table(("Degree", title), [(_span(each), figure) for each, figure in figures])
    return bar_chart(bars, "least degree of each bin", title.lower(), log) + _folded(table)


def _distances(found: Findings) -> str:
    rows = [(f"{hops:,}", figure) for hops, figure in enumerate(found.distances, 1)]
    step = -(-len(rows) // _MOST_BARS) or 1
    across = "hops" if step == 1 else f"hops, one in {step:,} shown"
    note = "Ordered pairs at each distance. The effective diameter is their"
    note += f" {100 * QUANTILE:.0f}th percentile, interpolated between hops."
    return _card(
        "Distances",
        f"{note} {'Estimated by HyperBall' if found.effective_diameter.bounds else 'Exact'}.",
        _tiles({"Effective diameter": found.effective_diameter}),
        bar_chart(rows[::step], across, "pairs"),
        _folded(_table(("Hops", "Pairs"), rows)),
    )


def _communities(found: Communities) -> str:
    if not found.largest:
        return _card("Communities", "None, since there are no edges.")
    rows = [
        (str(i), Figure(each.vertices), Figure(each.inside), each.hub)
        for i, each in enumerate(found.largest, 1)
    ]
    return _card(
        "Communities",
        f"By the Leiden method, leaving out vertices with no edges. The discs are "
        f"the {len(rows)} largest, and a wider line stands for more edges between two.",
        _tiles(found.figures),
        ring_chart(found),
        _folded(
            _table(("Community", "Vertices", "Share of edges inside", "Best-linked vertex"), rows)
        ),
    )


def _cores(sizes: np.ndarray) -> str:
    within, step = sizes[::-1].cumsum()[::-1].tolist(), -(-len(sizes) // _MOST_BARS) or 1
    rows = [(f"{k:,}", Figure(count)) for k, count in enumerate(within)]
    figures = {
        "Deepest core": Figure(max(len(rows) - 1, 0)),
        "Its vertices": Figure(within[-1] if within else 0),
    }
    return _card(
        "Cores",
        "Vertices in the k-core, where each has k neighbours or more, on a log scale. Exact.",
        _tiles(figures),
        bar_chart(rows[::step], "k", "vertices", log=True),
        _folded(_table(("k", "Vertices"), rows)),
    )


def _shapes(counts: dict[str, Figure]) -> str:
    tiles = (
        f"<div><dt>{shape(name)}{name[0].upper()}{name[1:].replace('_', ' ')}</dt>"
        f"<dd>{_figure(count)}</dd></div>"
        for name, count in counts.items()
    )
    return f'<dl class="shapes">{"".join(tiles)}</dl>'


def _motifs(counts: dict[str, Figure]) -> str:
    note = "Sets of four vertices, by the shape that all the edges among them make."
    if len(counts) == 1:
        note += " The other shapes would take long here: <code>pggpu motifs</code> counts them."
        return _card("Motifs", note, _shapes(counts))
    bars = [(name.partition("_")[0], count) for name, count in counts.items()]
    chart = bar_chart(bars, "shape, on a logarithmic scale", "sets", log=True)
    return _card("Motifs", f"{note} Exact.", _shapes(counts), chart)


def _triads(counts: dict[str, Figure]) -> str:
    note = "Connected sets of three vertices, by their arcs. A name's digits count the mutual,"
    note += " one-way and absent pairs. Exact."
    return _card("Triads", note, _shapes(counts)) if counts else ""


def _densest(found: Densest) -> str:
    if not found.figures:
        return _card("Densest part", "None, since there are no edges.")
    return _card(
        "Densest part",
        "The vertices with the most edges among them for their number, or nearly: the bound is "
        "certain. <code>pggpu densest</code> lists them all.",
        _tiles(found.figures),
        _table(("Vertex", "Neighbours in the part"), found.hubs),
    )


def _degrees(title: str, bins: list[DegreeBin]) -> str:
    note = f"Vertices of each {title.lower().removesuffix('s')}, on a logarithmic scale. Exact."
    return _card(
        title, note, _by_degree(bins, "Vertices", [each.vertices for each in bins], log=True)
    )


def _central(name: str, ranking: Ranking) -> str:
    return _card(f"Central vertices: {name}", ranking.note, _table(("Vertex", name), ranking.rows))


def _pairs(found: Findings) -> str:
    rows = [(u, v, Figure(common), Figure(jaccard)) for u, v, common, jaccard in found.pairs]
    how = "Exact." if found.pairs_are_certain else "Found by sampling, and then scored exactly."
    return _card(
        "Most similar pairs",
        f"The pairs, joined or not, with the most common neighbours. {how}",
        _table(("Vertex", "Vertex", "Common", "Jaccard"), rows),
    )


def render(found: Findings, name: str, directed: bool, maker: str) -> str:
    bins = found.degrees
    linked = [each for each in bins if each.low > 1]
    cards = [
        _card("Size", "Exact.", _tiles(found.size), wide=True),
        _degrees("Degrees", bins),
        *(_degrees(f"{way}-degrees", each) for way, each in found.directed_degrees.items()),
        _communities(found.communities),
        _cores(found.cores),
        _distances(found),
        _card(
            "Clustering",
            "The share of a vertex's pairs of neighbours that are joined; bars are means. Exact.",
            _tiles(found.clustering),
            _by_degree(linked, "Mean coefficient", [each.clustering for each in linked], log=False),
        ),
        _motifs(found.motifs),
        _triads(found.triads),
        _densest(found.densest),
        _pairs(found),
        *(_central(measure, ranking) for measure, ranking in found.central.items()),
    ]
    kind = "An undirected graph."
    if directed:
        kind = "A directed graph. In- and out-degrees, triads, distances, PageRank, harmonic"
        kind += " centrality and betweenness follow its directions; the rest ignore them."
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{_text(name)}: graph report</title>
<style>
{(files(__package__) / "style.css").read_text(encoding="utf-8")}</style>
</head>
<body>
<h1><bdi>{_text(name)}</bdi></h1>
<p class="note">{kind} Weights are ignored. Each estimate has its {CONFIDENCE:.0%} interval beside
it, or as a whisker.</p>
<main>
{"".join(cards)}</main>
<p class="note">Made by {_text(maker)}.</p>
</body>
</html>
"""
