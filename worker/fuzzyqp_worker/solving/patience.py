"""How a solving process waits out a database that is out of reach, keeping what it has in hand."""

from collections.abc import Callable
from typing import ParamSpec, TypeVar

from tenacity import RetryCallState, Retrying, retry_if_exception, wait_exponential

from fuzzyqp.errors import UnreachableError
from fuzzyqp_db.connection.driver_errors import DiskError, ReplacedError
from fuzzyqp_worker.solving.activity import Activity

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


class Patience:
    """Repeats a query until it succeeds, and meanwhile tells the worker what is wrong."""

    def __init__(self, activity: Activity) -> None:
        self._activity = activity
        self._retrying = Retrying(
            retry=retry_if_exception(_may_pass), wait=wait_exponential(0.05, max=2), before_sleep=self._report
        )

    def __call__(self, query: Callable[Arguments, Value], *args: Arguments.args, **kwargs: Arguments.kwargs) -> Value:
        value = self._retrying(query, *args, **kwargs)
        self._activity.trouble = b""
        self._activity.disk_full = False
        return value

    def _report(self, attempt: RetryCallState) -> None:
        error = attempt.outcome and attempt.outcome.exception()
        self._activity.report(error)
        self._activity.disk_full = isinstance(error, DiskError)


def _may_pass(error: BaseException) -> bool:
    return isinstance(error, UnreachableError) and type(error) is not ReplacedError
