import inspect
import math

import pggpu as pg
from bench import survey
from bench.graphs import numbered


def test_every_public_function_is_surveyed_or_takes_no_graph():
    public = [name for name in pg.__all__ if inspect.isfunction(getattr(pg, name))]
    assert sorted([*survey.ARGUMENTS, *survey.TAKE_NO_GRAPH]) == sorted(public)


def test_each_is_given_just_what_it_needs(tmp_path):
    g = numbered(pg.kronecker_graph(5, device="cpu").largest_component())
    inputs, optional = survey.Inputs(g, g, tmp_path), set()
    for name, arguments in survey.ARGUMENTS.items():
        call = inspect.signature(getattr(pg, name)).bind(*arguments(inputs))
        given = (call.signature.parameters[each] for each in call.arguments)
        optional |= {each.name for each in given if each.default is not each.empty}
    assert optional == {"epsilon"}  # a sparsifier needs that, or a size


def test_a_time_stands_out_by_its_cost_for_an_edge():
    edges = {"small": 1, "large": 10, "odd": 1, "stopped": 1}
    seconds = {"small": 0.25, "large": 2.5, "odd": 2.0, "stopped": math.inf}
    assert survey.outliers(seconds, edges, 3) == {"odd": 8, "stopped": 12}
    assert survey.outliers(dict.fromkeys(edges, math.inf), edges, 3) == {}
