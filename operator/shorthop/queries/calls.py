"""The call into a query plugin's code, which a `Runner` makes."""

import contextlib
import operator

from shorthop.api.errors import FieldError
from shorthop.api.reasons import Reason
from shorthop.model.app import App, Refusal
from shorthop.model.query import Query
from shorthop.planning.calls import guarded, read_options, start_clock
from shorthop.planning.registry import AUTO, load
from shorthop.planning.search import budget_options
from shorthop.plugin import Options, QueryPlugin, QueryProblem
from shorthop.rules.ledger import Ledger

DEFAULT_PLUGIN = "in-situ-tabu"


def assign(name: str, query: Query, ledger: Ledger, seconds: float) -> list[int] | Refusal:
    """The plugin's answer as plain data. The default stands in for one that takes no queries."""
    with guarded(name):
        plugin = load(name)
        if not isinstance(plugin, QueryPlugin):
            return assign(DEFAULT_PLUGIN, query, ledger, seconds)
        options = _options(name, query.service.app)
        deadline = start_clock(name, options, ledger.topology, seconds)
        answer = plugin.plan_query(QueryProblem(query, ledger, options, deadline))
        if isinstance(answer, Refusal):
            return Refusal(Reason(answer.reason), str(answer.message)[:2000])
        return [operator.index(node) for node in answer]


def _options(plugin: str, app: App) -> Options:
    """Options meant for the plugin that placed the app give this one only its time and seed."""
    if app.plugin == plugin or (app.plugin == AUTO and not app.placed_components):
        with contextlib.suppress(FieldError):  # `auto` also takes those of `general`.
            return read_options(plugin, app.options)
    return read_options(plugin, budget_options(app.options))
