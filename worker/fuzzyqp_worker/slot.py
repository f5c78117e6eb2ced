"""One solving process: a Celery worker whose task claims jobs, solves them and stores the results."""

import os
import signal
import time
import traceback
from collections.abc import Callable
from typing import Any, TypeVar

from fuzzyqp.errors import UnreachableError, describe_error
from fuzzyqp.model.problem import Problem
from fuzzyqp.solving.solve import run_method
from fuzzyqp_db import claims
from fuzzyqp_db.claims import Holder
from fuzzyqp_db.database import Database, DiskError
from fuzzyqp_db.definitions import packed_problem
from fuzzyqp_db.packing import unpack_problem
from fuzzyqp_db.records import Job
from fuzzyqp_worker.board import Board
from fuzzyqp_worker.broker import Broker
from fuzzyqp_worker.catalogue import Catalogue, Offer

Value = TypeVar("Value")
_TASK_SECONDS = 1.0
_BATCH_SECONDS = 0.5
_LARGEST_BATCH = 1000


class _Stop(BaseException):
    """Raised inside a method to abandon its job."""


class Slot:
    def __init__(self, database: Database, catalogue: Catalogue, holder: Holder, board: Board) -> None:
        self._database, self._catalogue, self._holder, self._board = database, catalogue, holder, board
        self._stopping = False
        self._served: dict[int, float] = {}  # seconds given to each study
        self._job_seconds: dict[int, float] = {}  # the recent mean, by study
        self._batch_size: dict[int, int] = {}
        self._problem: tuple[int, Problem] | None = None

    def serve(self, broker: Broker) -> None:
        signal.signal(signal.SIGTERM, self._on_sigterm)
        broker.consume(self._task)

    def _on_sigterm(self, *_: object) -> None:
        if not self._board.busy:
            os._exit(0)
        already, self._stopping = self._stopping, True
        if self._board.job and not already:
            raise _Stop

    def _task(self) -> None:
        self._board.busy = True
        try:
            self._work_for(_TASK_SECONDS)
        except Exception:
            # Celery would swallow it. Once this process has ended, its jobs are handed back.
            traceback.print_exc()
            os._exit(1)
        self._board.since, self._board.busy = time.monotonic(), False
        if self._stopping:
            os._exit(0)

    def _work_for(self, seconds: float) -> None:
        """Give batches to the study that has had the least time here, so that studies share fairly."""
        end = time.monotonic() + seconds
        self._patiently(self._catalogue.refresh)
        offers = {study_id: offer for study_id, offer in self._catalogue.offers.items() if offer.runnable}
        level = min((self._served[study_id] for study_id in offers if study_id in self._served), default=0.0)
        self._served = {study_id: self._served.get(study_id, level) for study_id in offers}
        while self._served and (began := time.monotonic()) < end and not self._stopping:
            study_id = min(self._served, key=self._served.__getitem__)
            if self._work_batch(study_id, offers[study_id]):
                self._served[study_id] += time.monotonic() - began
            else:
                del self._served[study_id]
        if not self._served and not self._stopping:
            time.sleep(0.2)  # so that a worker with nothing to do leaves messages for the others

    def _work_batch(self, study_id: int, offer: Offer) -> bool:
        size = self._batch_size.get(study_id, 1)
        batch = self._patiently(lambda: claims.claim(self._database, self._holder, study_id, size, offer.refused))
        if not batch:
            return False
        rows: list[dict[str, Any]] = []
        failures: list[tuple[int, str, str]] = []
        began = time.monotonic()
        try:
            for job in batch:
                # The rest goes back if the study has just been edited, or if the jobs have grown longer.
                overrun = time.monotonic() > began + 2 * _BATCH_SECONDS and job is not batch[0]
                if self._stopping or overrun or job.configuration_id not in offer.runnable:
                    break
                try:
                    rows.append(self._solve(job, offer))
                except _Stop:
                    raise
                except BaseException as error:  # whatever a method raises is its job's failure
                    kind = "memory" if isinstance(error, MemoryError) else "raised"
                    failures.append((job.id, kind, describe_error(error)))
        except _Stop:
            self._board.job = 0
        if tried := len(rows) + len(failures):
            self._resize(study_id, size, (time.monotonic() - began) / tried)
        self._patiently(lambda: claims.settle(self._database, self._holder, rows, failures))
        self._board.done += len(rows)
        self._board.progress = time.monotonic()
        return tried > 0

    def _resize(self, study_id: int, size: int, job_seconds: float) -> None:
        mean = self._job_seconds[study_id] = (self._job_seconds.get(study_id, job_seconds) + job_seconds) / 2
        self._batch_size[study_id] = max(1, min(round(_BATCH_SECONDS / mean), 4 * size, _LARGEST_BATCH))

    def _solve(self, job: Job, offer: Offer) -> dict[str, Any]:
        configuration, method = offer.runnable[job.configuration_id]
        if self._problem is not None and self._problem[0] != job.instance_id:
            self._problem = None
        packed = b"" if self._problem else self._patiently(lambda: packed_problem(self._database, job.instance_id))
        board = self._board
        board.since, board.timeout = time.monotonic(), configuration.timeout
        board.memory_limit = configuration.memory_limit or 0.0
        board.job = job.id
        try:
            self._problem = self._problem or (job.instance_id, unpack_problem(packed))
            result = run_method(self._problem[1], method, configuration.params, job.seed, configuration.time_limit)
        finally:
            board.job = 0
        return claims.result_row(job.id, self._holder.worker_id, result)

    def _patiently(self, query: Callable[[], Value]) -> Value:
        """Repeat a query for as long as the database is out of reach, keeping what is in hand."""
        pause = 0.05
        while True:
            try:
                value = query()
            except UnreachableError as error:
                self._board.report(error)
                self._board.disk_full = isinstance(error, DiskError)
                time.sleep(pause)
                pause = min(2 * pause, 2.0)
            else:
                self._board.trouble, self._board.disk_full = b"", False
                return value
