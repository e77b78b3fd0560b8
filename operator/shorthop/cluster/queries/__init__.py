"""Carries out EdgeQueries: their statuses, Jobs and metrics. `shorthop.queries` decides."""

from shorthop.cluster.queries.controller import QueryController

__all__ = ["QueryController"]
