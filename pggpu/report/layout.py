"""Places for the vertices of a small graph, in pixels, such that their boxes do not overlap.

Each component is laid out by stress majorisation (Gansner, Koren and North), from a start by
classical scaling. The components are then packed in rows. All of it takes n × n arrays.
"""

import math

import numpy as np

_STEPS, _TOLERANCE = 200, 1e-3  # of majorisation; the last is a move, in lengths of an edge
_ASPECT = 1.7  # of a screen
_LARGEST_RING = 40  # vertices of a clique, a star or a cycle
_ROOM = 1.35  # between a typical box and the next, as a multiple of what they need
_MOST_AREA = 6  # of a component, as a multiple of its boxes'
_GAP = 28  # pixels between components


def lay_out(us: np.ndarray, vs: np.ndarray, boxes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Take each vertex's width and height. Return the boxes' centres, and the size of the whole."""
    joined = np.eye(len(boxes), dtype=bool)
    joined[us, vs] = joined[vs, us] = True
    distances, places = _distances(joined), np.zeros((len(boxes), 2))
    roots = np.array([row.argmax() for row in np.isfinite(distances)], int)
    components = [np.flatnonzero(roots == root) for root in np.unique(roots)]
    for own in components:
        if len(own) > 1:
            shape = _shape(joined[np.ix_(own, own)], distances[np.ix_(own, own)])
            least = 330 / math.sqrt(len(boxes) + 8)  # a few vertices have the room for long edges
            places[own] = _separated(_sized(shape, np.maximum(boxes[own], least)), boxes[own])
    return _packed(places, boxes, sorted(components, key=len, reverse=True))


def _distances(joined: np.ndarray) -> np.ndarray:
    """An edge is longer the more neighbours its ends must find room for, and the fewer they share.
    So hubs spread out, and dense groups stand apart."""
    sizes, common = joined.sum(1), joined.astype(float) @ joined
    distances = np.where(joined, np.sqrt(sizes + sizes[:, None] - 1.6 * common), np.inf)
    np.fill_diagonal(distances, 0)
    for middle in distances:  # Floyd and Warshall's method
        np.minimum(distances, middle + middle[:, None], out=distances)
    return distances


def _shape(joined: np.ndarray, distances: np.ndarray) -> np.ndarray:
    """Majorisation would make a path too wide to read, and hide a clique's edges behind others."""
    n, degrees = len(joined), joined.sum(1) - 1
    if degrees.max() <= 2 and (degrees.min() < 2 or n > _LARGEST_RING):
        walk = [degrees.argmin()]
        while len(walk) < n:
            walk.append(next(v for v in np.flatnonzero(joined[walk[-1]]) if v not in walk[-2:]))
        return (_winding(n) if degrees.min() < 2 else _winding_round(n))[np.argsort(walk)]
    if n <= _LARGEST_RING and joined.all():
        return _ring(n)
    if n <= _LARGEST_RING and degrees.sum() == 2 * degrees.max():
        return np.insert(_ring(n - 1), degrees.argmax(), 0, axis=0)
    return _level(_majorised(distances))


def _ring(n: int) -> np.ndarray:
    angles = 2 * math.pi * np.arange(n) / n
    return np.stack([np.sin(angles), -np.cos(angles)], axis=1)


def _winding(n: int, width: int = 0) -> np.ndarray:
    width = width or max(8, math.ceil(math.sqrt(_ASPECT * n)))
    rows, columns = np.divmod(np.arange(n), width)
    return np.stack([1.2 * np.where(rows % 2, width - 1 - columns, columns), rows], axis=1)


def _winding_round(n: int) -> np.ndarray:
    """The last of an even number of rows leads left, where two vertices close the cycle."""
    rows = 2 * round(math.sqrt(n / _ASPECT) / 2)
    path = _winding(n - 2, math.ceil((n - 2) / rows))
    return np.vstack([(-1.2, 0), path, (-1.2, path[-1, 1])])


def _majorised(distances: np.ndarray) -> np.ndarray:
    n, places = len(distances), _scaled_classically(distances)
    inverses = 1 / np.where(distances > 0, distances, np.inf)
    solver = np.linalg.inv(np.diag((inverses**2).sum(1)) - inverses**2 + 1 / n)
    for _ in range(_STEPS):
        across, down = _differences(places)
        pulls = inverses / np.sqrt(across * across + down * down + 1e-12)
        before, places = places, solver @ (pulls.sum(1)[:, None] * places - pulls @ places)
        if abs(places - before).max() < _TOLERANCE:
            break
    return places


def _scaled_classically(distances: np.ndarray) -> np.ndarray:
    """Subspace iteration from a fixed start settles the ties of a symmetric graph in one way."""
    products = distances**2 / -2
    products -= products.mean(0)
    products -= products.mean(1)[:, None]
    axes = noise = np.random.default_rng(0).random((len(distances), 2)) - 0.5
    for _ in range(30):
        axes = np.linalg.qr(products @ axes)[0]
    return axes * np.linalg.norm(products @ axes, axis=0) ** 0.5 + noise  # which parts twins


def _level(places: np.ndarray) -> np.ndarray:
    """Turn the longest direction to lie across, and widen a round shape a little, for a screen."""
    points = places @ np.array([1, 1j])
    points *= np.exp(-0.5j * np.angle((points**2).sum().round(3)))
    stretch = np.clip(1.35 * np.ptp(points.imag) / np.ptp(points.real), 1, None)
    return np.stack([stretch * points.real, points.imag], axis=1)


def _differences(places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return places[:, :1] - places[:, 0], places[:, 1:] - places[:, 1]


def _sized(places: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Scale a shape to be about as small as its boxes allow, so that it is shown large."""
    across, down = _differences(places)
    widths, heights = ((side + side[:, None]) / 2 for side in boxes.T)
    apart = np.maximum(abs(across) / widths, abs(down) / heights)
    np.fill_diagonal(apart, np.inf)
    # Where a few groups are tight, those are better pushed apart than all made large.
    crowding = math.sqrt(np.ptp(places, axis=0).prod() / (_MOST_AREA * boxes.prod(1).sum()))
    return places / max(np.median(apart.min(1)) / _ROOM, crowding)


def _separated(places: np.ndarray, boxes: np.ndarray) -> np.ndarray:
    """Push overlapping boxes apart the shorter way. All spread a little too, so that this ends."""
    widths, heights = ((side + side[:, None]) / 2 for side in boxes.T)
    while True:
        across, down = _differences(places)
        us, vs = np.nonzero(np.triu((abs(across) < widths) & (abs(down) < heights), 1))
        if not len(us):
            return places
        apart = places[us] - places[vs]
        overlaps = (boxes[us] + boxes[vs]) / 2 - abs(apart)
        is_shorter = overlaps.argmin(1)[:, None] == np.arange(2)
        pushes = np.copysign(overlaps / 2 + 1, apart) * is_shorter
        np.add.at(places, us, pushes)
        np.add.at(places, vs, -pushes)
        places *= 1.004


def _packed(
    places: np.ndarray, boxes: np.ndarray, components: list[np.ndarray]
) -> tuple[np.ndarray, np.ndarray]:
    """Put each component at the highest, and then leftmost, corner of the others that has room."""
    for own in components:
        places[own] -= (places[own] - boxes[own] / 2).min(0) - _GAP / 2
    sizes = [(places[own] + boxes[own] / 2).max(0) + _GAP / 2 for own in components]
    width = max([math.sqrt(_ASPECT * sum(map(np.prod, sizes))), *(size[0] for size in sizes)])
    lows, highs, corners = np.empty((0, 2)), np.empty((0, 2)), {(0.0, 0.0)}
    for own, size in zip(components, sizes, strict=True):
        free = np.array(sorted(corners, key=lambda corner: corner[::-1]))
        is_blocked = ((free[:, None] < highs) & (free[:, None] + size > lows)).all(2).any(1)
        x, y = low = free[(~is_blocked & (free[:, 0] + size[0] <= 1.05 * width)).argmax()]
        places[own] += low
        lows, highs = np.vstack([lows, low]), np.vstack([highs, low + size])
        corners |= {(x + size[0], y), (x, y + size[1]), (0.0, highs[:, 1].max())}
        corners.remove((x, y))
    return places, highs.max(0, initial=_GAP)
