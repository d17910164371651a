"""A start for g_0 on a wide table: vertices near the posteriors of a nearly private mechanism."""

from functools import partial

import numpy as np

from exactpriv.check.certificates import Column
from exactpriv.solve.lp.columns import rounded, rounded_down
from exactpriv.solve.lp.master import Master
from exactpriv.solve.posteriors.ascent import ascend_privately
from exactpriv.solve.search import Search
from exactpriv.solve.vertices.program import VertexProgram

_PASSES = 12


def pack_vertices(program: VertexProgram, search: Search) -> None:
    """Pack as much of p(y) as fits into such vertices. The rest is one more private output."""
    model = program.model
    flows = ascend_privately(model, search)
    surprises = model.tangents(flows / flows.sum(axis=1, keepdims=True))
    packing: Master[Column] = Master(np.full(model.width, -np.inf), model.mass, search)
    duals = np.zeros(model.width)
    for _ in range(_PASSES):
        found = []
        for costs in surprises - duals:
            search.tick()
            found.append(program.lowest_vertex(costs))
        vertices = [vertex for vertex in dict.fromkeys(found) if vertex]
        costs, dense = program.in_floats(vertices)
        packing.add(vertices, costs - model.entropy, dense)
        if not (vertices and (solution := packing.solve())):
            return
        weighted = [*zip(solution.basic, solution.weights, strict=True), (program.constant, 1.0)]
        search.draft_mechanism(-solution.value, partial(rounded, program, weighted))
        rest = rounded_down(program, weighted)[-1][0]
        program.known = list(dict.fromkeys([program.constant, rest, *solution.basic, *vertices]))
        duals = 0.6 * duals + 0.4 * solution.duals
