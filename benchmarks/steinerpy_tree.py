"""steinerpy on a pickled graph and terminals. It has a process of its own, so that it can be stopped."""

import pickle
import resource
import sys
import time

import networkx as nx
from steinerpy import SteinerProblem

resource.setrlimit(resource.RLIMIT_AS, (8 * 2**30,) * 2)
graph, terminals, seconds = pickle.load(sys.stdin.buffer)
start = time.perf_counter()
found = SteinerProblem(graph, [terminals]).get_solution(time_limit=seconds, exact=False)
seconds, tree = time.perf_counter() - start, graph.edge_subgraph(found.original_selected_edges)
print(tree.size("weight") if set(terminals) <= set(tree) and nx.is_connected(tree) else "inf", seconds)
