"""A small graph as one page. It loads nothing, has no scripts, and escapes every label.

Styles do all that responds to the pointer: whatever touches the vertex `v7` has the class `n7`.
"""

import unicodedata
from collections.abc import Collection, Iterator
from html import escape
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from pggpu.backends import to_numpy
from pggpu.graph import Graph
from pggpu.io.text.lines import printable
from pggpu.report.layout import lay_out

MOST_VERTICES, MOST_EDGES = 500, 50_000

_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
_MOST_LETTERS = 24
_FEW_EDGES = 60  # have their weights shown from the start
_LETTER, _LINE = 7.2, 17  # pixels of a label's width for each letter, and of its height
_ARROW = 9  # and of an arrowhead's length


class _Dots(NamedTuple):
    names: list[str]  # escaped
    centers: np.ndarray  # complex, x + iy
    radii: np.ndarray


def draw(g: Graph, title: str, chosen: Collection[Any] = ()) -> str:
    """Return the page, on which the vertices with the `chosen` labels stand out."""
    if g.num_vertices > MOST_VERTICES or g.num_edges > MOST_EDGES:
        raise ValueError(
            f"the part has {_sizes(g)}, and a page draws at most {MOST_VERTICES:,} and "
            f"{MOST_EDGES:,}: choose a smaller part, or write a .gexf file for Gephi"
        )
    g = g.to("cpu")
    (us, vs), labels = g.edge_ends(), to_numpy(g.vertices).tolist()
    names = [printable(str(label)) for label in labels]
    shown = [name[: _MOST_LETTERS - 1] + "…" if name[_MOST_LETTERS:] else name for name in names]
    near = [{v} for v in range(len(labels))]
    for u, v in zip(us.tolist(), vs.tolist(), strict=True):
        near[u].add(v)
        near[v].add(u)
    degrees = np.array([len(own) - 1 for own in near], int)
    radii = 4 + 8 * np.sqrt(degrees / max(degrees.max(initial=0), 30))
    widths = np.maximum([_width(name) for name in shown], 2 * radii)
    places, (width, height) = lay_out(us, vs, np.stack([widths + 10, 2 * radii + _LINE + 4], 1))
    dots = _Dots(list(map(escape, names)), places @ np.array([1, 1j]) - 0.5j * _LINE, radii)

    is_chosen = np.array([label in chosen for label in labels], bool)
    is_chosen &= ~is_chosen.all()
    vertices = "".join(
        f'<g id="v{v}" class="vertex{" chosen" * bool(is_chosen[v])} '
        f'{" ".join(f"n{u}" for u in sorted(near[v]))}" transform="translate({_at(center)})">'
        f"<title>{dots.names[v]}\n{_counted(degrees[v], 'neighbour', 'neighbours')} here</title>"
        f'<circle r="{radii[v]:.1f}"/><text y="{radii[v] + 13:.0f}">{escape(shown[v])}</text></g>\n'
        for v, center in enumerate(dots.centers)
    )
    rules = "".join(f"svg:has(#v{v}:hover) .n{v},\n" for v in range(len(labels)))
    switches = _switch("labels", "Labels", True) + _switch("large", "Full size", False)
    if g.weights is not None:
        switches = _switch("weights", "Weights", g.num_edges <= _FEW_EDGES) + switches
    length = abs(dots.centers[us] - dots.centers[vs]).sum()
    ink = np.clip(0.05 * width * height / (length + 1), 0.04, 0.8)  # crowded edges are each fainter
    return f"""<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(printable(title))}</title>
<style>
{(files(__package__) / "drawing.css").read_text(encoding="utf-8")}
{rules}svg .edge:hover {{ --shown: 1; --ink: 1; --weight: visible; --line: var(--near); }}
</style>
</head>
<body>
<header>
<div><h1><bdi>{escape(printable(title))}</bdi></h1><p>{_caption(g, any(is_chosen))}</p></div>
<div>{switches}</div>
</header>
<main><svg viewBox="0 0 {width:.0f} {height:.0f}" style="--width: {width:.0f}px; \
--height: {height:.0f}px; --ink: {ink:.2f}" role="img" aria-label="{_sizes(g)}">
{"".join(_edges(g, dots))}{vertices}</svg></main>
</body>
</html>
"""


def _edges(g: Graph, dots: _Dots) -> Iterator[str]:
    """Opposite arcs each bend to their own side, so that both are seen."""
    pairs = list(zip(*(end.tolist() for end in g.edge_ends()), strict=True))
    weights, arcs = g.weights, set(pairs)
    for edge, ((u, v), thickness) in enumerate(zip(pairs, _thicknesses(g), strict=True)):
        start, end = dots.centers[u], dots.centers[v]
        aside = _unit(end - start) * 1j * min(abs(end - start) / 6, 26) * ((v, u) in arcs)
        middle = (start + end) / 2 + aside
        title, more, dashes = (
            f"{dots.names[u]} {'→' if g.directed else '—'} {dots.names[v]}",
            "",
            "",
        )
        if weights is not None:
            at, weight = middle - aside / 4, weights[edge]
            title, dashes = f"{title}\nweight {weight}", " negative" * bool(weight < 0)
            more = f'<text x="{at.real:.0f}" y="{at.imag + 4:.0f}">{_number(weight)}</text>'
        if g.directed:
            heading, length = _unit(end - middle), _ARROW + 1.2 * thickness
            tip = end - heading * (dots.radii[v] + 1.5)
            end, wing = tip - heading * length, heading * 0.42j * length
            more = f'<polygon points="{_at(tip)} {_at(end + wing)} {_at(end - wing)}"/>{more}'
        line = f"M{_at(start)}{f'Q{_at(middle)} ' if aside else 'L'}{_at(end)}"
        yield (
            f'<g class="edge{dashes} n{u} n{v}"><title>{title}</title>'
            f'<path d="{line}" stroke-width="{thickness:.1f}"/>{more}</g>\n'
        )


def _thicknesses(g: Graph) -> np.ndarray:
    """They follow the square roots of the weights, whose range is often wide."""
    roots = np.ones(g.num_edges) if g.weights is None else np.sqrt(abs(g.weights))
    if not len(roots) or roots.min() == roots.max():
        return np.full(g.num_edges, 1.3)
    return 1 + 4 * (roots - roots.min()) / np.ptp(roots)


def _caption(g: Graph, has_chosen: bool) -> str:
    text = f"{_sizes(g)}, {'directed' if g.directed else 'undirected'}."
    if g.weights is not None and g.num_edges:
        low, high = g.weights.min(), g.weights.max()
        text += f" Weights run from {_number(low)} to {_number(high)}."
        text += " Negative ones are dashed." * bool(low < 0)
    text += ' <span class="chosen">Orange</span> marks the chosen vertices.' * has_chosen
    return text + " Point at a vertex to see its edges." * bool(g.num_edges)


def _sizes(g: Graph) -> str:
    vertices = _counted(g.num_vertices, "vertex", "vertices")
    return f"{vertices} and {_counted(g.num_edges, 'edge', 'edges')}"


def _counted(count: int, one: str, several: str) -> str:
    return f"{count:,} {one if count == 1 else several}"


def _number(value: float) -> str:
    return f"{value:,.0f}" if 100 <= abs(value) < 1e9 else f"{value:.3g}"


def _switch(id: str, text: str, is_on: bool) -> str:
    return f'<label><input type="checkbox" id="{id}"{" checked" * is_on}> {text}</label>'


def _width(text: str) -> float:
    """Guess it, since the font is the reader's."""
    is_wide = [unicodedata.east_asian_width(letter) in "WF" for letter in text]
    return _LETTER * (len(text) + 0.7 * sum(is_wide) + 0.25 * sum(map(str.isupper, text)))


def _unit(step: complex) -> complex:
    return step / abs(step)


def _at(point: complex) -> str:
    return f"{point.real:.1f},{point.imag:.1f}"
