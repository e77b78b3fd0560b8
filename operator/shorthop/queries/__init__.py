"""Plans EdgeQueries into the room that long-running apps leave. Pure, like `planning`."""

from shorthop.queries.outcome import QueryOutcome, QueryResult
from shorthop.queries.planner import plan_queries
from shorthop.queries.stored import check_queries, reservations

__all__ = ["QueryOutcome", "QueryResult", "check_queries", "plan_queries", "reservations"]
