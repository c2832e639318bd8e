"""Numbers for people, and charts as inline SVG."""

import math
from collections.abc import Sequence
from html import escape

from pggpu.report.findings import Communities, Figure

_WIDTH, _HEIGHT = 520, 250
_LEFT, _RIGHT, _TOP, _BOTTOM = 50, 512, 12, 205
_RING_HEIGHT = 350
_MOST_POWERS = 10  # of ten, on an axis
_CHARACTER = 9  # the width of one, in a label

# Edges among the corners of a square, which are numbered clockwise from the top left.
_SHAPES = {
    "star": "01 02 03",
    "path": "03 32 21",
    "tailed_triangle": "03 32 20 21",
    "cycle": "01 12 23 30",
    "diamond": "01 12 23 30 02",
    "clique": "01 12 23 30 02 13",
}
# Arcs among the corners of a triangle.
_TRIADS = {
    "021D": "01 02",
    "021U": "10 20",
    "021C": "10 02",
    "111D": "01 10 20",
    "111U": "01 10 02",
    "030T": "01 02 12",
    "030C": "01 12 20",
    "201": "01 10 02 20",
    "120D": "01 02 12 21",
    "120U": "10 20 12 21",
    "120C": "10 02 12 21",
    "210": "01 10 02 20 12",
    "300": "01 10 02 20 12 21",
}


def number(value: float) -> str:
    """Three significant digits, but never fewer than a whole number has."""
    if isinstance(value, int):  # which a float might round
        return f"{value:,}"
    if value >= 100:
        return f"{value:,.0f}"
    return f"{value:.{2 - math.floor(math.log10(value))}f}" if value > 0 else "0"


def interval(figure: Figure) -> str:
    return " to ".join(map(number, figure.bounds or ()))


def _short(value: float) -> str:
    for power, suffix in zip(range(24, 0, -3), "YZEPTGMk", strict=True):
        if value >= (size := 10.0**power):
            return f"{value / size:.3g}{suffix}"
    return f"{value:.3g}"


def _linear_ticks(highest: float) -> list[float]:
    unit = 10 ** math.floor(math.log10(highest / 5))
    step = next(unit * size for size in (1, 2, 5, 10) if 5 * unit * size >= highest)
    return [step * i for i in range(math.ceil(highest / step) + 1)]


def bar_chart(bars: Sequence[tuple[str, Figure]], across: str, up: str, log: bool = False) -> str:
    """A whisker shows an estimate's interval. Under `log`, values are counts."""
    highest = max((max([f.value, *(f.bounds or ())]) for _, f in bars), default=0)
    if highest <= 0:
        return f'<p class="note">No {escape(up)} to show.</p>'
    most = math.ceil(math.log10(highest))
    stride = max(most, 0) // _MOST_POWERS + 1
    powers = range(0, most + stride, stride)
    ticks = [10.0**power for power in powers] if log else _linear_ticks(highest)

    def height(value: float) -> float:
        share = value / ticks[-1]
        if log:  # the floor is below 1, so that a count of 1 still has a bar
            share = (math.log10(value) + 0.3) / (math.log10(ticks[-1]) + 0.3) if value else 0
        return round(_BOTTOM - share * (_BOTTOM - _TOP), 1)

    parts = [
        f'<path class="grid" d="M{_LEFT} {height(tick)}H{_RIGHT}"/>'
        f'<text class="tick" x="{_LEFT - 6}" y="{height(tick) + 4:.1f}">{_short(tick)}</text>'
        for tick in ticks
    ]
    pitch = min((_RIGHT - _LEFT) / len(bars), 80)
    labelled = math.ceil(_CHARACTER * (max(len(name) for name, _ in bars) + 1) / pitch)
    for i, (name, figure) in enumerate(bars):
        middle, top = _LEFT + (i + 0.5) * pitch, height(figure.value)
        tip = f"{name}: {number(figure.value)}" + (
            f" ({interval(figure)})" if figure.bounds else ""
        )
        parts.append(
            f'<rect x="{middle - 0.4 * pitch:.1f}" y="{top}" width="{0.8 * pitch:.1f}" '
            f'height="{_BOTTOM - top:.1f}"><title>{escape(tip)}</title></rect>'
        )
        if figure.bounds:
            low, high = map(height, figure.bounds)
            parts.append(f'<path class="whisker" d="M{middle:.1f} {low}V{high}"/>')
        if i % labelled == 0:
            parts.append(f'<text x="{middle:.1f}" y="{_BOTTOM + 17}">{escape(name)}</text>')
    parts.append(f'<text x="{(_LEFT + _RIGHT) // 2}" y="{_HEIGHT - 6}">{escape(across)}</text>')
    title = escape(f"{up} by {across}")
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_HEIGHT}" role="img" aria-label="{title}">'
        f"{''.join(parts)}</svg>"
    )


def ring_chart(found: Communities) -> str:
    """A disc's area follows its vertices, and a line's width its edges."""
    count, (centre_x, centre_y) = len(found.largest), (_WIDTH / 2, _RING_HEIGHT / 2)
    angles = [2 * math.pi * i / count for i in range(count)]
    places = [
        (centre_x + 205 * math.sin(angle), centre_y - 135 * math.cos(angle)) for angle in angles
    ]
    joined = [
        (int(found.links[i, j]), i, j) for i in range(count) for j in range(i) if found.links[i, j]
    ]
    parts, most = [], max(joined, default=(1,))[0]
    for edges, i, j in sorted(joined):
        (x1, y1), (x2, y2), share = places[i], places[j], edges / most
        # Bent toward the centre, a line passes behind no other disc.
        bend = f"{(x1 + x2 + 4 * centre_x) / 6:.1f} {(y1 + y2 + 4 * centre_y) / 6:.1f}"
        parts.append(
            f'<path class="link" d="M{x1:.1f} {y1:.1f}Q{bend} {x2:.1f} {y2:.1f}" '
            f'stroke-width="{0.4 + 9 * share:.1f}" '
            f'opacity="{0.25 + 0.5 * share:.2f}">'
            f"<title>{j + 1} and {i + 1}: {edges:,} edges</title></path>"
        )
    for i, ((x, y), community) in enumerate(zip(places, found.largest, strict=True), 1):
        radius = max(34 * math.sqrt(community.vertices / found.largest[0].vertices), 9)
        parts.append(
            f"<g><title>{i}: {community.vertices:,} vertices</title>"
            f'<circle cx="{x:.1f}" cy="{y:.1f}" r="{radius:.1f}"/>'
            f'<text class="inside" x="{x:.1f}" y="{y + 4:.1f}">{i}</text></g>'
        )
    return (
        f'<svg viewBox="0 0 {_WIDTH} {_RING_HEIGHT}" role="img" '
        'aria-label="edges between the largest communities">'
        f"{''.join(parts)}</svg>"
    )


def shape(name: str) -> str:
    """Draw a motif of four vertices, or a triad. Points are complex numbers."""
    is_triad = name in _TRIADS
    corners = (20 + 4j, 4 + 32j, 36 + 32j) if is_triad else (7 + 5j, 33 + 5j, 33 + 31j, 7 + 31j)
    strokes = []
    for ends in (_TRIADS | _SHAPES)[name].split():
        start, end = (corners[int(digit)] for digit in ends)
        strokes.append([start, end])
        if is_triad:
            back = (start - end) / abs(start - end)
            strokes.append([end + back * step for step in (11 + 3j, 5, 11 - 3j)])
    path = "".join("M" + "L".join(f"{z.real:.1f} {z.imag:.1f}" for z in each) for each in strokes)
    dots = "".join(f"M{z.real:.0f} {z.imag:.0f}h0" for z in corners)
    return (
        '<svg class="shape" viewBox="0 0 40 36" aria-hidden="true">'
        f'<path d="{path}"/><path class="dots" d="{dots}"/></svg>'
    )
