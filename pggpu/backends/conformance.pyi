# Read by mypy alone. Each name is declared as a contract, so importing a backend's module under it
# is an error unless the module has every primitive, with the same parameters and result.
# ruff: noqa: E402, F401, F811
from pggpu.backends.contracts.adaptive import Adaptive
from pggpu.backends.contracts.bbit import Bbit
from pggpu.backends.contracts.betweenness import Betweenness
from pggpu.backends.contracts.bloom import Bloom
from pggpu.backends.contracts.boruvka import Boruvka
from pggpu.backends.contracts.cliques import Cliques
from pggpu.backends.contracts.components import Components
from pggpu.backends.contracts.conjugate_gradients import ConjugateGradients
from pggpu.backends.contracts.csr import CsrBuilding
from pggpu.backends.contracts.eigenvectors import Eigenvectors
from pggpu.backends.contracts.elimination import Elimination
from pggpu.backends.contracts.hyperball import HyperBall
from pggpu.backends.contracts.intersect import Intersect
from pggpu.backends.contracts.joins import Joins
from pggpu.backends.contracts.kronecker import Kronecker
from pggpu.backends.contracts.leiden import Leiden
from pggpu.backends.contracts.lookup import Lookup
from pggpu.backends.contracts.minhash import MinHash
from pggpu.backends.contracts.nearest import Nearest
from pggpu.backends.contracts.nn_descent import NnDescent
from pggpu.backends.contracts.peeling import Peeling
from pggpu.backends.contracts.points import PointSearch
from pggpu.backends.contracts.products import Products
from pggpu.backends.contracts.sampling import Sampling
from pggpu.backends.contracts.scoring import Scoring
from pggpu.backends.contracts.shortest_paths import ShortestPaths
from pggpu.backends.contracts.subgraphs import Subgraphs
from pggpu.backends.contracts.tables import Tables
from pggpu.backends.contracts.triangles import Triangles
from pggpu.backends.contracts.two_hop import TwoHop

adaptive: Adaptive
bbit: Bbit
betweenness: Betweenness
bloom: Bloom
boruvka: Boruvka
cliques: Cliques
components: Components
conjugate_gradients: ConjugateGradients
csr: CsrBuilding
eigenvectors: Eigenvectors
elimination: Elimination
hyperball: HyperBall
intersect: Intersect
joins: Joins
kronecker: Kronecker
leiden: Leiden
lookup: Lookup
minhash: MinHash
nearest: Nearest
nn_descent: NnDescent
peeling: Peeling
points: PointSearch
products: Products
sampling: Sampling
scoring: Scoring
shortest_paths: ShortestPaths
subgraphs: Subgraphs
tables: Tables
triangles: Triangles
two_hop: TwoHop

from pggpu.backends.cpu import (
    adaptive,
    bbit,
    betweenness,
    bloom,
    boruvka,
    cliques,
    components,
    conjugate_gradients,
    csr,
    eigenvectors,
    elimination,
    hyperball,
    intersect,
    joins,
    kronecker,
    leiden,
    lookup,
    minhash,
    nearest,
    nn_descent,
    peeling,
    points,
    products,
    sampling,
    scoring,
    shortest_paths,
    subgraphs,
    tables,
    triangles,
    two_hop,
)
from pggpu.backends.cuda import (
    adaptive,
    bbit,
    betweenness,
    bloom,
    boruvka,
    cliques,
    components,
    conjugate_gradients,
    csr,
    eigenvectors,
    elimination,
    hyperball,
    intersect,
    joins,
    kronecker,
    leiden,
    lookup,
    minhash,
    nearest,
    nn_descent,
    peeling,
    points,
    products,
    sampling,
    scoring,
    shortest_paths,
    subgraphs,
    tables,
    triangles,
    two_hop,
)
