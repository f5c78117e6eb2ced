"""What other solvers make of our files."""

from math import inf

import highspy
import pyscipopt


def optima(path):
    """As HiGHS and SCIP find them with their own readers, or infinity."""
    highs, scip = highspy.Highs(), pyscipopt.Model()
    highs.silent()
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    scip.hideOutput()
    scip.readProblem(str(path))
    scip.optimize()
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return [highs.getObjectiveValue() if is_solved else inf, scip.getObjVal() if scip.getNSols() else inf]
