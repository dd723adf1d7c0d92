"""What NetworkX says of the backend in its help. Every import of NetworkX loads this module, so it
stands outside the package and imports nothing."""

_FUNCTIONS = """
    average_clustering bellman_ford_path bellman_ford_path_length betweenness_centrality bfs_layers
    bidirectional_dijkstra bidirectional_shortest_path closeness_centrality clustering
    connected_components core_number degree_centrality descendants descendants_at_distance
    dijkstra_path dijkstra_path_length eigenvector_centrality eigenvector_centrality_numpy
    harmonic_centrality has_path hits in_degree_centrality is_connected is_directed_acyclic_graph
    is_strongly_connected is_weakly_connected isolates jaccard_coefficient k_core k_crust k_shell
    katz_centrality kosaraju_strongly_connected_components leiden_communities louvain_communities
    minimum_spanning_edges minimum_spanning_tree multi_source_dijkstra multi_source_dijkstra_path
    multi_source_dijkstra_path_length node_connected_component number_connected_components
    number_of_isolates number_strongly_connected_components number_weakly_connected_components
    out_degree_centrality pagerank shortest_path shortest_path_length
    single_source_bellman_ford_path_length single_source_dijkstra single_source_dijkstra_path
    single_source_dijkstra_path_length single_source_shortest_path
    single_source_shortest_path_length strongly_connected_components topological_generations
    topological_sort transitivity triangles weakly_connected_components
"""


def get_info() -> dict[str, object]:
    return {
        "backend_name": "windrow",
        "project": "Windrow",
        "package": "windrow",
        "short_summary": "Graph algorithms on graphs larger than memory.",
        "functions": {name: {} for name in _FUNCTIONS.split()},
    }
