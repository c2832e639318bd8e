"""Writes the lists that follow from the code's own declarations. `make tables` runs this."""

import json
import re
from collections import defaultdict
from pathlib import Path

import pggpu as pg

ROOT = Path(__file__).parent.parent
_DIRECTED = {False: "no", True: "yes", "quietly": "yes", "by direction": "with `direction`"}


def _table(header: tuple[str, ...], cells_of: dict[str, tuple[str, ...]]) -> str:
    """Functions whose cells are the same share a row."""
    names = defaultdict(list)
    for name, cells in cells_of.items():
        names[cells].append(f"`{name}`")
    rows = [header, ("---",) * len(header), *((", ".join(names[c]), *c) for c in sorted(names))]
    return "".join(f"| {' | '.join(row)} |\n" for row in rows)


def _inputs() -> str:
    cells: dict[str, tuple[str, ...]] = {}
    for name in pg.__all__:
        if accepted := getattr(getattr(pg, name), "accepted", None):
            kinds = (pg.Graph, pg.Bipartite, pg.Sketch)
            graph, *others = ("yes" if kind in accepted.kinds else "no" for kind in kinds)
            cells[name] = (graph, _DIRECTED[accepted.directed], *others)
    return _table(("Functions", "Undirected", "Directed", "`Bipartite`", "`Sketch`"), cells)


def _declines() -> dict[str, str]:
    from pggpu.interop.nx.served import SERVED

    return {
        name: "; ".join(filter(None, ["" if served.parallel else "multigraphs", served.declines]))
        for name, served in SERVED.items()
    }


def _networkx_page() -> str:
    return _table(("Functions", "Also declined"), {k: (v,) for k, v in sorted(_declines().items())})


def _networkx_module() -> str:
    lines = (f'    "{name}": {json.dumps(calls)},' for name, calls in sorted(_declines().items()))
    marked = (line + "  # noqa: E501" * (len(line) > 100) for line in lines)
    return "_DECLINES = {\n" + "\n".join(marked) + "\n}\n"


WRITERS = {
    "docs/graphs.md": _inputs,
    "docs/networkx.md": _networkx_page,
    "_pggpu_networkx.py": _networkx_module,
}


def written(path: str) -> str:
    """Return the file's text as it should be."""
    before, start, _, end, after = re.split(
        r"(generated: .*\n)((?s:.*?))(<!-- end -->|# end)", (ROOT / path).read_text("utf-8")
    )
    return before + start + WRITERS[path]() + end + after


if __name__ == "__main__":
    for path in WRITERS:
        (ROOT / path).write_text(written(path), "utf-8")
