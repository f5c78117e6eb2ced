"""Packed problems that wait on disk until they are stored, however many they are."""

import os
import tempfile
from typing import Self

from fuzzyqp.errors import UnreachableError
from fuzzyqp.model.problem import Problem
from fuzzyqp_db.codec.packing import pack_problem
from fuzzyqp_db.records import Instance

_BYTES_AT_ONCE = 2**30  # one read gives less than 2 GB


class Spool:
    def __enter__(self) -> Self:
        self._file = tempfile.TemporaryFile(buffering=0)
        self._extents: dict[str, tuple[int, int]] = {}
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()

    def add(self, instance: Instance, problem: Problem) -> None:
        rest = memoryview(pack_problem(problem))
        start = self._file.tell()
        self._extents[instance.digest] = start, start + len(rest)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError as error:
            raise UnreachableError(
                f"the disk of {tempfile.gettempdir()} is full or failing ({error.strerror}); TMPDIR names another"
            ) from None

    def packed(self, instance: Instance) -> bytes:
        start, end = self._extents[instance.digest]
        offsets = range(start, end, _BYTES_AT_ONCE)
        return b"".join(os.pread(self._file.fileno(), min(end - offset, _BYTES_AT_ONCE), offset) for offset in offsets)
