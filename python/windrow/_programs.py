"""Made by scripts/generate from the registry of programs. Do not edit."""

from collections.abc import Sequence
from typing import Literal, cast

from numpy.typing import ArrayLike

from ._arguments import EPSILON, Array, Id, Path, Personalization
from ._graph_base import GraphBase
from ._results import EdgeLists, Subgraph, Table, VertexValues, Walks


class Programs(GraphBase):
    def betweenness(
        self,
        *,
        samples: int | None = None,
        seed: int = 0,
        sources: ArrayLike | None = None,
    ) -> VertexValues:
        """Betweenness centrality, exact or from samples.

        The share of the shortest paths between two other vertices that pass through the vertex,
        averaged over all such pairs. Weights are lengths, and must be above 0.

        - `samples`: Estimate it from the paths that start at this many random vertices.
        - `seed`: For the choice of the samples.
        - `sources`: Estimate it from the paths that start at these ids.

        >>> table = graph.betweenness().to_pandas()
        """
        result = self._run(
            "betweenness",
            samples=samples,
            seed=seed,
            sources=sources,
        )
        return cast(VertexValues, result)

    def bfs(
        self,
        source: Id | None = None,
        *,
        sources: ArrayLike | None = None,
        target: Id | None = None,
        max_distance: float | None = None,
        predecessors: bool = False,
    ) -> VertexValues:
        """Hops from a source, or the path to a target.

        The number of out-edges on the shortest path from the source to each vertex, or inf where
        there is no path.

        - `source`: The id to start from.
        - `sources`: Start from all of these ids, and give the distance from the nearest.
        - `target`: Give only the vertices of a shortest path to this id, in order.
        - `max_distance`: Count vertices that are further away as unreached.
        - `predecessors`: Add a column with the vertex before each on a shortest path.

        >>> table = graph.bfs("ann").to_pandas()
        """
        result = self._run(
            "bfs",
            source=source,
            sources=sources,
            target=target,
            max_distance=max_distance,
            predecessors=predecessors,
        )
        return cast(VertexValues, result)

    def cdlp(
        self,
        *,
        iterations: int = 10,
    ) -> VertexValues:
        """Communities by label propagation.

        Each vertex starts with its id as its label. In each iteration, all vertices take the label
        that is most frequent among their in- and out-neighbours; a tie goes to the smallest.

        - `iterations`: The most iterations.

        >>> table = graph.cdlp().to_pandas()
        """
        result = self._run(
            "cdlp",
            iterations=iterations,
        )
        return cast(VertexValues, result)

    def closeness(
        self,
        *,
        exact: bool = False,
        samples: int = 128,
        seed: int = 0,
        sources: ArrayLike | None = None,
    ) -> VertexValues:
        """Closeness centrality by hops, and the effective diameter.

        The share of the other vertices that have a path to the vertex, divided by their mean number
        of hops to it. On a large graph it is an estimate, and the run prints its error.

        - `exact`: Search from every vertex.
        - `samples`: Estimate it from this many random vertices.
        - `seed`: For the choice of the samples.
        - `sources`: Give exact values, for these ids only.

        >>> table = graph.closeness().to_pandas()
        """
        result = self._run(
            "closeness",
            exact=exact,
            samples=samples,
            seed=seed,
            sources=sources,
        )
        return cast(VertexValues, result)

    def common_neighbors(
        self,
        pairs: ArrayLike | None = None,
    ) -> Table:
        """Shared neighbours and Jaccard similarity of pairs.

        For each pair of vertices, the number of neighbours that they share, and that number divided
        by the number that either has. Direction and self-loops are ignored. The top rows are those
        with the most common neighbours.

        - `pairs`: Two ids in each row (default: every edge).

        >>> table = graph.common_neighbors([["ann", "di"]]).to_pandas()
        """
        result = self._run(
            "common-neighbors",
            pairs=pairs,
        )
        return cast(Table, result)

    def degree(
        self,
    ) -> VertexValues:
        """Degrees, in-degrees and out-degrees.

        The number of the vertex's edges, or in a weighted graph the sum of their weights. A self-
        loop counts twice in the first column, and once in each of the others.

        >>> table = graph.degree().to_pandas()
        """
        result = self._run(
            "degree",
        )
        return cast(VertexValues, result)

    def eigenvector(
        self,
        *,
        tolerance: float = 1e-7,
        max_iterations: int = 5000,
    ) -> VertexValues:
        """Eigenvector centrality.

        A score in proportion to the sum of the in-neighbours' scores, each times its edge's weight.
        The squares of the scores add up to 1.

        - `tolerance`: Stop when a step would change the scores by less than this share.
        - `max_iterations`: Fail after this many steps.

        >>> table = graph.eigenvector().to_pandas()
        """
        result = self._run(
            "eigenvector",
            tolerance=tolerance,
            max_iterations=max_iterations,
        )
        return cast(VertexValues, result)

    def harmonic(
        self,
        *,
        exact: bool = False,
        samples: int = 128,
        seed: int = 0,
        sources: ArrayLike | None = None,
    ) -> VertexValues:
        """Harmonic centrality by hops, and the effective diameter.

        The sum of 1 / hops over the other vertices that have a path to the vertex. On a large graph
        it is an estimate, and the run prints its error.

        - `exact`: Search from every vertex.
        - `samples`: Estimate it from this many random vertices.
        - `seed`: For the choice of the samples.
        - `sources`: Give exact values, for these ids only.

        >>> table = graph.harmonic().to_pandas()
        """
        result = self._run(
            "harmonic",
            exact=exact,
            samples=samples,
            seed=seed,
            sources=sources,
        )
        return cast(VertexValues, result)

    def hits(
        self,
        *,
        tolerance: float = 1e-7,
        max_iterations: int = 5000,
    ) -> VertexValues:
        """Hub and authority scores.

        A vertex is a good hub if it has edges to good authorities, and a good authority if good
        hubs have edges to it. Each column adds up to 1.

        - `tolerance`: Stop when a step would change the scores by less than this share.
        - `max_iterations`: Fail after this many steps.

        >>> table = graph.hits().to_pandas()
        """
        result = self._run(
            "hits",
            tolerance=tolerance,
            max_iterations=max_iterations,
        )
        return cast(VertexValues, result)

    def katz(
        self,
        *,
        alpha: float = 0.1,
        tolerance: float = 1e-7,
        max_iterations: int = 1000,
    ) -> VertexValues:
        """Katz centrality.

        The sum over all walks that end at the vertex, where each edge of a walk multiplies it by
        alpha and by the edge's weight. The squares of the scores add up to 1.

        - `alpha`: Must be below 1 over the graph's largest eigenvalue.
        - `tolerance`: Stop when a step would change the scores by less than this share.
        - `max_iterations`: Fail after this many steps.

        >>> table = graph.katz().to_pandas()
        """
        result = self._run(
            "katz",
            alpha=alpha,
            tolerance=tolerance,
            max_iterations=max_iterations,
        )
        return cast(VertexValues, result)

    def kcore(
        self,
    ) -> VertexValues:
        """Core numbers.

        The largest k such that the vertex lies in a subgraph whose vertices all have k or more
        neighbours there. Direction and self-loops are ignored.

        >>> table = graph.kcore().to_pandas()
        """
        result = self._run(
            "kcore",
        )
        return cast(VertexValues, result)

    def lcc(
        self,
    ) -> VertexValues:
        """Local clustering coefficients.

        For a vertex with n different in- and out-neighbours, the number of directed edges among
        them, divided by n(n - 1). It is 0 if n is below 2. Self-loops are ignored.

        >>> table = graph.lcc().to_pandas()
        """
        result = self._run(
            "lcc",
        )
        return cast(VertexValues, result)

    def leiden(
        self,
        *,
        resolution: float = 1,
        seed: int = 1,
    ) -> VertexValues:
        """Connected communities of high modularity.

        The smallest id in the vertex's community, by the Leiden method. Every community is
        connected. It also reports the modularity. Direction is ignored, and the weights of edges
        both ways add up. Vertices are visited in the store's order, so a store with another order
        can give other communities.

        - `resolution`: Higher gives smaller communities.
        - `seed`: The seed of the random choices.

        >>> table = graph.leiden().to_pandas()
        """
        result = self._run(
            "leiden",
            resolution=resolution,
            seed=seed,
        )
        return cast(VertexValues, result)

    def louvain(
        self,
        *,
        resolution: float = 1,
    ) -> VertexValues:
        """Communities of high modularity.

        The smallest id in the vertex's community, by the Louvain method. It also reports the
        modularity. Direction is ignored, and the weights of edges both ways add up. Vertices are
        visited in the store's order, so a store with another order can give other communities.

        - `resolution`: Higher gives smaller communities.

        >>> table = graph.louvain().to_pandas()
        """
        result = self._run(
            "louvain",
            resolution=resolution,
        )
        return cast(VertexValues, result)

    def msf(
        self,
    ) -> Table:
        """The edges of a minimum spanning forest.

        The edges that connect each component at the least total weight, lightest first. Direction
        is ignored, and without weights every edge weighs 1.

        >>> table = graph.msf().to_pandas()
        """
        result = self._run(
            "msf",
        )
        return cast(Table, result)

    def pagerank(
        self,
        *,
        damping: float = 0.85,
        tolerance: float = 1e-7,
        iterations: int | None = None,
        delta: bool = False,
        start: VertexValues | None = None,
        personalization: Personalization | None = None,
    ) -> VertexValues:
        """PageRank; scores add up to 1.

        The vertex's PageRank score. A vertex shares its score among its out-edges in proportion to
        their weights, and one without out-edges shares it among all vertices.

        - `damping`: The chance of following an edge.
        - `tolerance`: Stop when one iteration's changes add up to less.
        - `iterations`: Run exactly this many steps of plain power iteration instead.
        - `delta`: No effect: PageRank sends only changes wherever that is faster.
        - `start`: Start from this result of the graph before an update.
        - `personalization`: Teleport only to these ids, each with an optional weight.

        >>> table = graph.pagerank().to_pandas()
        """
        result = self._run(
            "pagerank",
            damping=damping,
            tolerance=tolerance,
            iterations=iterations,
            delta=delta,
            start=start,
            personalization=personalization,
        )
        return cast(VertexValues, result)

    def scc(
        self,
    ) -> VertexValues:
        """Strongly connected components.

        The smallest id among the vertices that the vertex both reaches and is reached from.

        >>> table = graph.scc().to_pandas()
        """
        result = self._run(
            "scc",
        )
        return cast(VertexValues, result)

    def similar(
        self,
        sources: ArrayLike | None = None,
        *,
        metric: Literal["jaccard", "cosine", "adamic-adar"] = "jaccard",
        max_degree: int | None = None,
        top: int = 10,
    ) -> Table:
        """For each vertex, the others with the most similar neighbours.

        For each vertex, the 10 others (or the top K) whose neighbours are most like its own, best
        first. Only vertices with a neighbour in common appear. Direction, weights and self-loops
        are ignored.

        - `sources`: Ids to start from, one in each row.
        - `metric`: How to score the common neighbours.
        - `max_degree`: Count a common neighbour only if it has at most this many neighbours.
        - `top`: Keep this many for each vertex.

        >>> table = graph.similar(["ann", "bo"]).to_pandas()
        """
        result = self._run(
            "similar",
            sources=sources,
            metric=metric,
            max_degree=max_degree,
            top=top,
        )
        return cast(Table, result)

    def sssp(
        self,
        source: Id | None = None,
        *,
        sources: ArrayLike | None = None,
        target: Id | None = None,
        max_distance: float | None = None,
        predecessors: bool = False,
    ) -> VertexValues:
        """Shortest distances from a source, or the path to a target.

        The length of the shortest path from the source to each vertex, or inf where there is no
        path. Without weights, every edge has length 1.

        - `source`: The id to start from.
        - `sources`: Start from all of these ids, and give the distance from the nearest.
        - `target`: Give only the vertices of a shortest path to this id, in order.
        - `max_distance`: Count vertices that are further away as unreached.
        - `predecessors`: Add a column with the vertex before each on a shortest path.

        >>> table = graph.sssp("ann").to_pandas()
        """
        result = self._run(
            "sssp",
            source=source,
            sources=sources,
            target=target,
            max_distance=max_distance,
            predecessors=predecessors,
        )
        return cast(VertexValues, result)

    def toposort(
        self,
    ) -> VertexValues:
        """Levels of a topological order, or a cycle.

        The number of edges on the longest path that ends at the vertex, so every edge leads to a
        higher level. If the graph has a cycle, the error shows one.

        >>> table = windrow.shard([("ann", "bo"), ("bo", "cy")]).toposort().to_pandas()
        """
        result = self._run(
            "toposort",
        )
        return cast(VertexValues, result)

    def triangles(
        self,
    ) -> VertexValues:
        """Triangles at each vertex, and their total.

        The number of triangles that the vertex is in. It also reports their total. Direction and
        self-loops are ignored.

        >>> table = graph.triangles().to_pandas()
        """
        result = self._run(
            "triangles",
        )
        return cast(VertexValues, result)

    def wcc(
        self,
        *,
        start: VertexValues | None = None,
    ) -> VertexValues:
        """Weakly connected components.

        The smallest id in the vertex's component, with direction ignored. Given its result from
        before updates that only added, it reads the new edges alone.

        - `start`: Start from this result of the graph before an update.

        >>> table = graph.wcc().to_pandas()
        """
        result = self._run(
            "wcc",
            start=start,
        )
        return cast(VertexValues, result)

    def ppr(
        self,
        sources: ArrayLike | None = None,
        *,
        top: int | None = None,
        alpha: float = 0.15,
        epsilon: float = EPSILON,
    ) -> EdgeLists:
        """Personalized PageRank, by forward push.

        For each source, the chance that a random walk from it stops at each vertex. The scores of a
        source come in ascending order of id, or the top ones largest first.

        - `sources`: Ids to start from, one in each row.
        - `top`: Keep only this many scores of each source.
        - `alpha`: The chance of teleporting back.
        - `epsilon`: The most residual for each out-edge; if given, for each unit of weight.

        >>> table = graph.ppr(["ann", "bo"]).to_pandas()
        """
        return self._ppr(
            sources=sources,
            top=top,
            alpha=alpha,
            epsilon=epsilon,
        )

    def sample(
        self,
        sources: ArrayLike | None = None,
        *,
        fanouts: Sequence[int],
        seed: int = 1,
    ) -> Table:
        """Fan-out samples of the neighbours of each root.

        A sample of the edges around each source, or around all vertices. Each hop draws out-edges
        without replacement from every vertex that the hop before reached for the first time.

        - `sources`: Ids to start from, one in each row.
        - `fanouts`: Edges to draw from each vertex, hop by hop.
        - `seed`: The same seed gives the same samples.

        >>> table = graph.sample(["ann", "bo"], fanouts=[2, 2]).to_pandas()
        """
        result = self._run(
            "sample",
            sources=sources,
            fanouts=fanouts,
            seed=seed,
        )
        return cast(Table, result)

    def shadow(
        self,
        roots: ArrayLike,
        *,
        top: int = 100,
        alpha: float = 0.15,
        epsilon: float = EPSILON,
    ) -> Subgraph:
        """The subgraph of each root's top personalized PageRanks.

        The edges among each root and the vertices with its highest personalized PageRanks. It takes
        the top 100 unless another number is given.

        - `roots`: Ids to start from.
        - `top`: The vertices to take for each root.
        - `alpha`: The chance of teleporting back.
        - `epsilon`: The most residual for each out-edge; if given, for each unit of weight.

        >>> table = graph.shadow(["ann", "bo"]).to_pandas()
        """
        return self._shadow(
            roots=roots,
            top=top,
            alpha=alpha,
            epsilon=epsilon,
        )

    def random_walks(
        self,
        sources: ArrayLike | None = None,
        length: int = 80,
        *,
        walks: int = 1,
        p: float = 1,
        q: float = 1,
        seed: int = 1,
    ) -> Walks:
        """Random walks: uniform, weighted or node2vec.

        Walks from each source, or from all vertices. Each step follows an out-edge, chosen in
        proportion to any weights. A walk ends early at a vertex without out-edges.

        - `sources`: Ids to start from, one in each row.
        - `length`: Steps in a walk.
        - `walks`: Walks from each source.
        - `p`: node2vec: above 1, walks turn back less.
        - `q`: node2vec: above 1, walks stay near.
        - `seed`: The same seed gives the same walks.

        >>> table = graph.random_walks(["ann", "bo"]).to_pandas()
        """
        return self._random_walks(
            sources=sources,
            length=length,
            walks=walks,
            p=p,
            q=q,
            seed=seed,
        )

    def aggregate(
        self,
        features: ArrayLike | Path,
        op: Literal["sum", "mean", "max", "min", "gcn"] = "sum",
        *,
        hops: int = 1,
        keep_hops: bool = False,
        teleport: float = 0,
        out: Path | None = None,
    ) -> Array:
        """Features combined over in-edges, for some hops.

        For each vertex, the feature rows of its in-neighbours, combined into one row. Each further
        hop combines the results of the hop before.

        - `features`: A row for each vertex: a matrix in order of id, or a table with ids.
        - `op`: How to combine the rows.
        - `hops`: How often to do it.
        - `keep_hops`: Give the features and every hop, side by side.
        - `teleport`: The share of the features in each hop's result.
        - `out`: Write the result to this .npy file, and return a map of it.

        >>> rows = graph.aggregate("x.npy")
        """
        return self._aggregate(
            features=features,
            op=op,
            hops=hops,
            keep_hops=keep_hops,
            teleport=teleport,
            out=out,
        )

    def fastrp(
        self,
        *,
        dimensions: int = 128,
        iteration_weights: Sequence[float] = (0, 1, 1),
        normalization_strength: float = 0,
        self_influence: float = 0,
        seed: int = 0,
        out: Path | None = None,
    ) -> Array:
        """FastRP embeddings, without training.

        A vector for each vertex: random vectors, averaged over the out-neighbours for some hops.
        Each hop's result is scaled to length 1, and they are added up with the iteration weights.

        - `dimensions`: The length of a vector.
        - `iteration_weights`: The weight of each hop.
        - `normalization_strength`: Scale each random vector by its vertex's degree to this power.
        - `self_influence`: The weight of the vertex's own random vector.
        - `seed`: For the random vectors.
        - `out`: Write the result to this .npy file, and return a map of it.

        >>> rows = graph.fastrp()
        """
        result = self._run(
            "fastrp",
            dimensions=dimensions,
            iteration_weights=iteration_weights,
            normalization_strength=normalization_strength,
            self_influence=self_influence,
            seed=seed,
            out=out,
        )
        return cast(Array, result)

    def gnn(
        self,
        model: Path,
        features: ArrayLike | Path,
        *,
        out: Path | None = None,
    ) -> Array:
        """The output of a trained graph neural network.

        The output row of a saved model for each vertex, computed a layer at a time.

        - `model`: As windrow.torch.save_model writes it.
        - `features`: A row for each vertex: a matrix in order of id, or a table with ids.
        - `out`: Write the result to this .npy file, and return a map of it.

        >>> rows = graph.gnn("model.safetensors", "x.npy")
        """
        result = self._run(
            "gnn",
            model=model,
            features=features,
            out=out,
        )
        return cast(Array, result)

    def line(
        self,
        *,
        dimensions: int = 128,
        proximity: Literal["both", "first", "second"] = "both",
        negatives: int = 5,
        samples: int | None = None,
        learning_rate: float = 0.025,
        seed: int = 1,
    ) -> VertexValues:
        """LINE embeddings.

        A vector for each vertex, trained so that neighbours (first order) or vertices with the same
        neighbours (second order) are alike. Threads race, so only a run on one thread gives the
        same vectors twice.

        - `dimensions`: Floats for each vertex.
        - `proximity`: The order to train; both gives half to each.
        - `negatives`: Negative samples for each edge.
        - `samples`: Edges to train on (default: 1,000 for each vertex).
        - `learning_rate`: The learning rate at the start.
        - `seed`: The seed of the random choices.

        >>> table = graph.line().to_pandas()
        """
        result = self._run(
            "line",
            dimensions=dimensions,
            proximity=proximity,
            negatives=negatives,
            samples=samples,
            learning_rate=learning_rate,
            seed=seed,
        )
        return cast(VertexValues, result)
