"""`shorthop bench`: each paper's workload, made from a seed and run through the real planner.

A benchmark is a module here with `run(bench: Bench) -> Report`.
"""

BENCHMARKS = ("pfp", "db-apl", "bmda", "online-tree", "in-situ-tabu", "general")
