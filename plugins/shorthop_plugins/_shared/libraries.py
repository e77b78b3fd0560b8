"""Solvers that take long to import. `auto` loads every plugin, so none imports them at the top."""

from importlib import import_module

SCIP = "ortools.linear_solver.pywraplp"
LP = "ortools.linear_solver.python.model_builder_helper"
CP_SAT = "ortools.sat.python.cp_model"
MAX_FLOW = "ortools.graph.python.max_flow"
MIN_COST_FLOW = "ortools.graph.python.min_cost_flow"
SPARSE = "scipy.sparse"


def preload(*modules: str) -> None:
    for module in modules:
        import_module(module)
