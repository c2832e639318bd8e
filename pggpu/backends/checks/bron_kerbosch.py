from pggpu.backends import Backend
from pggpu.backends.checks.cliques import WORDS, blank_shelf, short_turn
from pggpu.backends.checks.sample import Results, Sample
from pggpu.backends.contracts.cliques import SETS, SIZE
from pggpu.support.ragged import offsets_of


def run(backend: Backend, sample: Sample) -> Results:
    oriented = backend.subgraphs.orient(sample.thinned, sample.rank, False)
    turn = short_turn(backend, oriented)
    found = blank_shelf(backend, len(turn.branches), 4, SETS + WORDS)
    backend.bron_kerbosch.list_maximal(sample.thinned, oriented, turn, 3, found)
    yield "maximal_cliques", [*found, *turn.left]
    picks = backend.xp.flatnonzero(found.rows[:, SIZE])
    starts = offsets_of(backend.xp, found.rows[:, SIZE][picks])
    yield "spelled_cliques", backend.bron_kerbosch.spell(oriented, found.rows, picks, starts)
    turn = short_turn(backend, oriented)
    found = blank_shelf(backend, len(turn.branches), 1, SETS + WORDS)
    backend.bron_kerbosch.find_larger(oriented, turn, 3, found)
    yield "larger_cliques", [*found, *turn.left]
