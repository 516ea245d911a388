"""Gurobi and SCIP behind one small interface."""

from __future__ import annotations

import math
import time
from typing import Any, NamedTuple

FEASIBILITY = 1e-6


class Refused(Exception):
    """The solver is not installed, or its licence does not allow this model."""


class Answer(NamedTuple):
    proved: bool
    cost: float
    bound: float
    seconds: float
    first_seconds: float


class Gurobi:
    def __init__(self, gap: float) -> None:
        try:
            import gurobipy
        except ImportError as error:
            raise Refused("not installed") from error
        self._library, self.total = gurobipy, gurobipy.quicksum
        settings = {"MIPGap": gap, "Threads": 2, "FeasibilityTol": FEASIBILITY, "IntFeasTol": FEASIBILITY}
        self._model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0, **settings}))
        self.require = self._model.addConstr

    def variable(self, low: float, high: float, binary: bool = False) -> Any:
        return self._model.addVar(low, high, vtype="B" if binary else "C")

    def value(self, variable: Any) -> float:
        return variable.X

    def minimise(self, objective: Any, seconds: float) -> Answer:
        model, codes, found = self._model, self._library.GRB, [math.inf]
        model.setObjective(objective)
        model.Params.TimeLimit = seconds

        def note_solution(*_: Any) -> None:
            found.append(time.perf_counter() - began)

        began = time.perf_counter()
        try:
            model.optimize(note_solution, wheres=[codes.Callback.MIPSOL])
        except self._library.GurobiError as error:
            if error.errno == codes.Error.SIZE_LIMIT_EXCEEDED:
                raise Refused("licence") from error
            raise
        took = time.perf_counter() - began
        if model.Status in (codes.INFEASIBLE, codes.INF_OR_UNBD):
            return Answer(True, math.inf, math.inf, took, math.inf)
        cost = model.ObjVal if model.SolCount else math.inf
        return Answer(model.Status == codes.OPTIMAL, cost, model.ObjBound, took, min(found))


class Scip:
    def __init__(self, gap: float) -> None:
        try:
            import pyscipopt
        except ImportError as error:
            raise Refused("not installed") from error
        self.total = pyscipopt.quicksum
        self._model = pyscipopt.Model()
        self._model.hideOutput()
        self._model.setParams({"limits/gap": gap, "numerics/feastol": FEASIBILITY})
        self.require, self.value = self._model.addCons, self._model.getVal
        self._new_best = pyscipopt.SCIP_EVENTTYPE.BESTSOLFOUND

    def variable(self, low: float, high: float, binary: bool = False) -> Any:
        return self._model.addVar(lb=low, ub=high, vtype="B" if binary else "C")

    def minimise(self, objective: Any, seconds: float) -> Answer:
        model, found = self._model, [math.inf]
        model.setObjective(objective)
        model.setParam("limits/time", seconds)
        model.attachEventHandlerCallback(lambda *_: found.append(time.perf_counter() - began), [self._new_best])
        began = time.perf_counter()
        model.optimize()
        took = time.perf_counter() - began
        if model.getStatus() in ("infeasible", "inforunbd"):
            return Answer(True, math.inf, math.inf, took, math.inf)
        cost = model.getObjVal() if model.getNSols() else math.inf
        bound = -math.inf if model.isInfinity(-model.getDualbound()) else model.getDualbound()
        return Answer(model.getStatus() in ("optimal", "gaplimit"), cost, bound, took, min(found))


SOLVERS = {"gurobi": Gurobi, "scip": Scip}
