"""`make bench-cluster`: Shorthop beside kube-scheduler, and at scale, on the local cluster.

Each part has a module with `run(options)`, which returns tables. docs/benchmarks.md has the method.
"""
