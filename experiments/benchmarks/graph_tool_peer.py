"""graph-tool's SIS model. It runs under the system Python, and speaks JSON on its streams."""

import json
import sys
import time

import graph_tool
import numpy as np
from graph_tool.dynamics import SISState

job = json.load(sys.stdin)
graph_tool.openmp_set_num_threads(1)
graph_tool.seed_rng(1)
graph = graph_tool.Graph(directed=False)
graph.add_edge_list(job["edges"])
rng, seconds, occupancy = np.random.default_rng(1), 0.0, []
for _ in range(job["replicates"]):
    start = graph.new_vertex_property("int32_t", vals=rng.integers(2, size=graph.num_vertices()))
    state = SISState(graph, beta=job["colonization"], gamma=job["extinction"], s=start)
    shares = []
    for step in range(job["duration"]):
        began = time.perf_counter()
        state.iterate_sync()  # only this is timed
        seconds += time.perf_counter() - began
        if step >= job["burn_in"]:
            shares.append(state.get_state().a.mean())
    occupancy.append([float(np.mean(shares))])
json.dump(
    {"seconds": seconds, "occupancy": occupancy, "version": graph_tool.__version__}, sys.stdout
)
