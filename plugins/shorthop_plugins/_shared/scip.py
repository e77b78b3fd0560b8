"""Integer programs in SCIP: quiet, seeded and within a deadline."""

import time
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

_HANDOVER_S = 4e-5
"""By variable: the time to read a model and to free it, which SCIP's own clock leaves out."""

Terms = list[tuple[Any, float]]
"""A weighted sum of variables."""


class Ending(NamedTuple):
    """How a solve ended. `proven` without `solved` means that there is no solution."""

    solved: bool
    proven: bool


class Program:
    """An integer program to minimise. Its variables are those of OR-Tools."""

    def __init__(self, relaxed: bool = False) -> None:
        """If `relaxed`, no variable need be whole, and GLOP solves it."""
        from ortools.linear_solver import pywraplp

        self._parameters = pywraplp.MPSolverParameters()
        self._parameters.SetDoubleParam(self._parameters.RELATIVE_MIP_GAP, 0.0)
        self._solver = pywraplp.Solver.CreateSolver("GLOP" if relaxed else "SCIP")
        self._relaxed = relaxed
        self._objective = self._solver.Objective()

    def variable(self, most: float = 1, cost: float = 0.0, whole: bool = True) -> Any:
        variable = self._solver.Var(0, float(most), whole, "")
        if cost:
            self.charge(variable, cost)
        return variable

    def charge(self, variable: Any, cost: float) -> None:
        """Set a variable's weight in the objective."""
        self._objective.SetCoefficient(variable, float(cost))

    def require(self, least: float, terms: Iterable[tuple[Any, float]], most: float) -> None:
        """Bound a weighted sum of distinct variables."""
        row = self._solver.Constraint(float(least), float(most))
        for variable, weight in terms:
            row.SetCoefficient(variable, float(weight))

    def limit(self, terms: Terms, most: float) -> None:
        """A capacity, scaled so that bytes and bit/s do not strain the solver's arithmetic."""
        if unit := max((weight for _, weight in terms), default=0.0):
            scaled = ((variable, weight / unit) for variable, weight in terms)
            self.require(-self._solver.infinity(), scaled, max(most, 0.0) / unit)

    def start_from(self, values: Terms) -> None:
        self._solver.SetHint([variable for variable, _ in values], [value for _, value in values])

    def solve(self, deadline: float, seed: int, settings: Sequence[str] = ()) -> Ending:
        """`settings` are lines of a SCIP parameter file."""
        solver = self._solver
        left_s = deadline - time.monotonic() - _HANDOVER_S * solver.NumVariables()
        if left_s < 0.001:
            return Ending(False, False)
        solver.SetTimeLimit(int(left_s * 1000))
        lines = (f"randomization/randomseedshift = {seed}", "misc/catchctrlc = FALSE", *settings)
        if not self._relaxed:
            solver.SetSolverSpecificParametersAsString("\n".join(lines))
        status = solver.Solve(self._parameters)
        return Ending(
            status in (solver.OPTIMAL, solver.FEASIBLE),
            status in (solver.OPTIMAL, solver.INFEASIBLE),
        )
