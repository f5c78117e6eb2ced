"""The Celery app, for `celery -A fuzzyqp_worker.app worker`, `celery inspect` and Flower.

Importing it connects to nothing, and does not load NumPy, whose threads a worker must limit first.
"""

from functools import cached_property
from typing import Any

from fuzzyqp_worker.broker.queue import TASK, QueueApp


class WorkerApp(QueueApp):
    node: Any = None  # the `Node`, in a process that is a worker

    @cached_property
    def Worker(self) -> Any:
        return self.subclass_with_self("fuzzyqp_worker.celery.celery_command:Worker")


app = WorkerApp()
app.conf.update(
    worker_consumer="fuzzyqp_worker.celery.consumer:Consumer",
    worker_prefetch_multiplier=1,
    worker_proc_alive_timeout=30,
    worker_redirect_stdouts=False,
    worker_cancel_long_running_tasks_on_connection_loss=True,  # there are none, but Celery warns if it is not set
    broker_channel_error_retry=True,
)
app.steps["worker"] |= {
    "fuzzyqp_worker.supervision.feeder:Feeder",
    "fuzzyqp_worker.supervision.lease_renewal:LeaseRenewal",
    "fuzzyqp_worker.supervision.drain_check:DrainCheck",
    "fuzzyqp_worker.supervision.job_limits:JobLimits",
}


@app.task(name=TASK, shared=False, Request="fuzzyqp_worker.celery.consumer:Request")  # type: ignore[untyped-decorator]
def work(database: str) -> str:
    """For about a second, claim jobs, solve them and store their results."""
    return f"stored {app.node.solver.work() if database == app.database_key else 0} results"
