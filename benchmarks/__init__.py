"""Benchmarks that need the repository. Those of the plugins ship as `shorthop bench`."""
