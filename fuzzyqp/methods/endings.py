"""The ways in which a method ends without returning a point."""

from fuzzyqp.model.result import Status


class NoSolution(Exception):
    """Ends a method with a status other than `solved`."""

    def __init__(self, status: Status, message: str) -> None:
        self.status = status
        self.message = message


class EvaluationsSpent(BaseException):
    """A user's method asked for more than `max_evaluations`. Its own `except Exception` must not swallow this."""


def unbounded() -> NoSolution:
    return NoSolution("unbounded", "Yager's index of the objective improves for ever along a feasible ray")


def infeasible() -> NoSolution:
    return NoSolution("infeasible", "no point meets all the constraints")
