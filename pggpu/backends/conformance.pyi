# Read by mypy alone. `Families` declares each name as a contract, so assigning a module to it is
# an error unless the module has every primitive, with the same parameters and result.
# ruff: noqa: E401, F401, I001
import pggpu.backends.cpu.adaptive, pggpu.backends.cuda.adaptive
import pggpu.backends.cpu.bbit, pggpu.backends.cuda.bbit
import pggpu.backends.cpu.betweenness, pggpu.backends.cuda.betweenness
import pggpu.backends.cpu.bloom, pggpu.backends.cuda.bloom
import pggpu.backends.cpu.boruvka, pggpu.backends.cuda.boruvka
import pggpu.backends.cpu.bron_kerbosch, pggpu.backends.cuda.bron_kerbosch
import pggpu.backends.cpu.chebyshev, pggpu.backends.cuda.chebyshev
import pggpu.backends.cpu.clique_sampling, pggpu.backends.cuda.clique_sampling
import pggpu.backends.cpu.cliques, pggpu.backends.cuda.cliques
import pggpu.backends.cpu.components, pggpu.backends.cuda.components
import pggpu.backends.cpu.conjugate_gradients, pggpu.backends.cuda.conjugate_gradients
import pggpu.backends.cpu.csr, pggpu.backends.cuda.csr
import pggpu.backends.cpu.densest, pggpu.backends.cuda.densest
import pggpu.backends.cpu.elimination, pggpu.backends.cuda.elimination
import pggpu.backends.cpu.hub_tree, pggpu.backends.cuda.hub_tree
import pggpu.backends.cpu.hyperball, pggpu.backends.cuda.hyperball
import pggpu.backends.cpu.intersect, pggpu.backends.cuda.intersect
import pggpu.backends.cpu.joins, pggpu.backends.cuda.joins
import pggpu.backends.cpu.kronecker, pggpu.backends.cuda.kronecker
import pggpu.backends.cpu.leiden, pggpu.backends.cuda.leiden
import pggpu.backends.cpu.lookup, pggpu.backends.cuda.lookup
import pggpu.backends.cpu.minhash, pggpu.backends.cuda.minhash
import pggpu.backends.cpu.motifs, pggpu.backends.cuda.motifs
import pggpu.backends.cpu.nearest, pggpu.backends.cuda.nearest
import pggpu.backends.cpu.nn_descent, pggpu.backends.cuda.nn_descent
import pggpu.backends.cpu.pagerank, pggpu.backends.cuda.pagerank
import pggpu.backends.cpu.peeling, pggpu.backends.cuda.peeling
import pggpu.backends.cpu.placing, pggpu.backends.cuda.placing
import pggpu.backends.cpu.points, pggpu.backends.cuda.points
import pggpu.backends.cpu.products, pggpu.backends.cuda.products
import pggpu.backends.cpu.sampling, pggpu.backends.cuda.sampling
import pggpu.backends.cpu.scoring, pggpu.backends.cuda.scoring
import pggpu.backends.cpu.shingles, pggpu.backends.cuda.shingles
import pggpu.backends.cpu.shortest_paths, pggpu.backends.cuda.shortest_paths
import pggpu.backends.cpu.sparsifiers, pggpu.backends.cuda.sparsifiers
import pggpu.backends.cpu.subgraphs, pggpu.backends.cuda.subgraphs
import pggpu.backends.cpu.subspaces, pggpu.backends.cuda.subspaces
import pggpu.backends.cpu.tables, pggpu.backends.cuda.tables
import pggpu.backends.cpu.triangles, pggpu.backends.cuda.triangles
import pggpu.backends.cpu.two_hop, pggpu.backends.cuda.two_hop
import pggpu.backends.cpu.walks, pggpu.backends.cuda.walks
from pggpu.backends import cpu, cuda
from pggpu.backends.backend import Families

on: Families
on.adaptive, on.adaptive = cpu.adaptive, cuda.adaptive
on.bbit, on.bbit = cpu.bbit, cuda.bbit
on.betweenness, on.betweenness = cpu.betweenness, cuda.betweenness
on.bloom, on.bloom = cpu.bloom, cuda.bloom
on.boruvka, on.boruvka = cpu.boruvka, cuda.boruvka
on.bron_kerbosch, on.bron_kerbosch = cpu.bron_kerbosch, cuda.bron_kerbosch
on.chebyshev, on.chebyshev = cpu.chebyshev, cuda.chebyshev
on.clique_sampling, on.clique_sampling = cpu.clique_sampling, cuda.clique_sampling
on.cliques, on.cliques = cpu.cliques, cuda.cliques
on.components, on.components = cpu.components, cuda.components
on.conjugate_gradients, on.conjugate_gradients = cpu.conjugate_gradients, cuda.conjugate_gradients
on.csr, on.csr = cpu.csr, cuda.csr
on.densest, on.densest = cpu.densest, cuda.densest
on.elimination, on.elimination = cpu.elimination, cuda.elimination
on.hub_tree, on.hub_tree = cpu.hub_tree, cuda.hub_tree
on.hyperball, on.hyperball = cpu.hyperball, cuda.hyperball
on.intersect, on.intersect = cpu.intersect, cuda.intersect
on.joins, on.joins = cpu.joins, cuda.joins
on.kronecker, on.kronecker = cpu.kronecker, cuda.kronecker
on.leiden, on.leiden = cpu.leiden, cuda.leiden
on.lookup, on.lookup = cpu.lookup, cuda.lookup
on.minhash, on.minhash = cpu.minhash, cuda.minhash
on.motifs, on.motifs = cpu.motifs, cuda.motifs
on.nearest, on.nearest = cpu.nearest, cuda.nearest
on.nn_descent, on.nn_descent = cpu.nn_descent, cuda.nn_descent
on.pagerank, on.pagerank = cpu.pagerank, cuda.pagerank
on.peeling, on.peeling = cpu.peeling, cuda.peeling
on.placing, on.placing = cpu.placing, cuda.placing
on.points, on.points = cpu.points, cuda.points
on.products, on.products = cpu.products, cuda.products
on.sampling, on.sampling = cpu.sampling, cuda.sampling
on.scoring, on.scoring = cpu.scoring, cuda.scoring
on.shingles, on.shingles = cpu.shingles, cuda.shingles
on.shortest_paths, on.shortest_paths = cpu.shortest_paths, cuda.shortest_paths
on.sparsifiers, on.sparsifiers = cpu.sparsifiers, cuda.sparsifiers
on.subgraphs, on.subgraphs = cpu.subgraphs, cuda.subgraphs
on.subspaces, on.subspaces = cpu.subspaces, cuda.subspaces
on.tables, on.tables = cpu.tables, cuda.tables
on.triangles, on.triangles = cpu.triangles, cuda.triangles
on.two_hop, on.two_hop = cpu.two_hop, cuda.two_hop
on.walks, on.walks = cpu.walks, cuda.walks
