"""What a release exported keeps working: names, parameters, their order and their defaults.

released_api.json records them. After adding to the API, run `python -m tests.test_api`.
"""

import inspect
import json
from pathlib import Path

import pggpu as pg
from pggpu.cli import _COMMANDS, _parser
from pggpu.support.internal import internal_names

RECORD = Path(__file__).with_name("released_api.json")


def parameters(member):
    if not (inspect.isfunction(member) or inspect.ismethod(member)):
        return []
    own = [
        "*" * (each.kind is each.KEYWORD_ONLY) + str(each.replace(annotation=each.empty))
        for each in inspect.signature(member).parameters.values()
    ]
    formerly = getattr(getattr(member, "accepted", None), "formerly", None)
    return [formerly, *own[1:]] if formerly else own  # test_accepting.py calls it by both names


def attributes(kind):
    """scikit-learn adds the set_... methods, which are not ours to keep."""
    ours = [vars(owner) for owner in kind.__mro__ if owner.__module__.startswith("pggpu")]
    names = {name for each in ours for name in each} - internal_names(kind)
    return [name for name in names if name == "__init__" or not name.startswith(("_", "set_"))]


def current():
    found = {}
    for module in (pg, pg.distributed, pg.interop.sklearn):
        for name in module.__all__:
            member, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(member)
            for attribute in attributes(member) if isinstance(member, type) else ():
                found[f"{path}.{attribute}"] = parameters(getattr(member, attribute))
    commands = _parser(list(_COMMANDS))._subparsers._group_actions[0].choices
    for name, parser in commands.items():
        found[f"pggpu {name}"] = [f"*{flag}=" for flag in sorted(parser._option_string_actions)]
    return found


def breaks(old, new):
    """Parameters may be added, with defaults and after the old positional ones."""
    positional = [each for each in old if not each.startswith("*")]
    needed = [each for each in set(new) - set(old) if "=" not in each and "**" not in each]
    return new[: len(positional)] != positional or not set(old) <= set(new) or bool(needed)


def test_nothing_released_has_changed():
    now = current()
    recorded = json.loads(RECORD.read_text())
    assert [
        name for name, old in recorded.items() if name not in now or breaks(old, now[name])
    ] == []
    assert now == recorded, "the API has grown: record it"


def test_names_on_objects_are_public_or_declared_internal():
    g = pg.kronecker_graph(4, device="cpu")
    recorded = json.loads(RECORD.read_text())
    for made in (
        g,
        pg.sketch(g),
        pg.hop_sketch(g),
        pg.reachability_sketch(g),
        pg.distance_sketch(g),
    ):
        hidden = internal_names(type(made))
        assert all(hasattr(made, name) for name in hidden)
        shown = {name for name in dir(made) if not name.startswith("_")}
        assert not shown & hidden
        assert {f"pggpu.{type(made).__name__}.{name}" for name in shown} <= set(recorded)


def test_a_break_would_be_seen():
    old = ["g", "k=4", "*seed=0"]
    assert not breaks(old, ["g", "k=4", "tol=1", "*seed=0", "*progress=False"])
    for new in (["g", "k=5", "*seed=0"], ["g", "tol=1", *old[1:]], old[:2], [*old, "*size"]):
        assert breaks(old, new)


if __name__ == "__main__":
    lines = (f" {json.dumps(name)}: {json.dumps(own)}" for name, own in sorted(current().items()))
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
