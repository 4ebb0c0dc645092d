"""steinerpy on a pickled graph and terminals. It has a process of its own, so that it can be stopped."""

import pickle
import resource
import sys
import time

from steinerpy import SteinerProblem

resource.setrlimit(resource.RLIMIT_AS, (8 * 2**30,) * 2)
graph, terminals, seconds = pickle.load(sys.stdin.buffer)
start = time.perf_counter()
cost = SteinerProblem(graph, [terminals]).get_solution(time_limit=seconds, exact=False).objective
print(cost, time.perf_counter() - start)
