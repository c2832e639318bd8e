"""The README's table of speeds: the range, over every graph, of some tables of the benchmark."""

from collections.abc import Iterable
from typing import NamedTuple

from bench.figures import Figure, markdown

_TITLES = "Job", "Against", "Our time", "Least speed", "Greatest speed"


class Headline(NamedTuple):
    section: str
    caption: str
    against: str


HEADLINES = {
    "Exact triangles": Headline("triangles", "Exact triangles", "GraphBLAS"),
    "Jaccard of every edge": Headline("jaccard", "Jaccard of every edge", "NetworKit"),
    "The same by the default sketch": Headline(
        "sketches", "The default sketch", "our exact method"
    ),
    "Pairs of Jaccard 0.7 or more": Headline("search", "All pairs of Jaccard ≥ 0.7", "rensa"),
    "Top 1,000 pairs": Headline("top-pairs", "Top 1,000 pairs, exact", "sparse_dot_topn"),
    "Communities": Headline("communities", "Leiden communities", "NetworKit and igraph"),
    "Sampled betweenness": Headline("betweenness", "Betweenness from 32 sources", "NetworKit"),
    "Laplacian systems": Headline("solver", "Eight systems", "SciPy's CG, with approx-chol"),
    "Approximate neighbours": Headline("neighbors", "10 approximate neighbours", "PyNNDescent"),
}


def _row(job: str, figures: list[Figure]) -> list[str]:
    _, caption, against = HEADLINES[job]
    times, speeds = (
        sorted(
            (each for each in figures if (each.table.caption, each.column) == (caption, column)),
            key=lambda each: each.value,
        )
        for column in ("pggpu", "Speed")
    )
    ends = (f"{each} on {each.row}" for each in (speeds[0], speeds[-1]))
    return [job, against, f"{times[0]} to {times[-1]}", *ends]


def updated(table: str, section: str, figures: Iterable[Figure]) -> str:
    """Rewrite the rows that come from one section, and keep the others."""
    cells = (line.strip("| ").split(" | ") for line in table.splitlines())
    rows = {row[0]: row for row in cells}
    for job, headline in HEADLINES.items():
        if headline.section == section:
            rows[job] = _row(job, list(figures))
    return markdown(_TITLES, (rows[job] for job in HEADLINES if job in rows), len(_TITLES))
