"""`fuzzyqp import`. The archive is checked whole before the database is opened, and none of its code is run."""

from dataclasses import dataclass, replace
from pathlib import Path

from fuzzyqp_db.connection.database import Address, Database
from fuzzyqp_db.queue.progress import count_jobs
from fuzzyqp_db.records import Counts, StageProgress, unwatched
from fuzzyqp_db.studies.restoring import restore_study
from fuzzyqp_producer.method_sources import own_methods
from fuzzyqp_producer.spooling import Spool
from fuzzyqp_producer.study_file import Naming
from fuzzyqp_study.archives.reading import read_archive


@dataclass(frozen=True)
class Imported:
    counts: Counts
    copied: int  # jobs that were new to the database
    own_methods: list[tuple[str, str]]  # those whose source it has, with their revisions


def import_archive(path: Path, db: Address, name: str | None = None, progress: StageProgress = unwatched) -> Imported:
    name = name if name is None else Naming.read({"name": name}).name
    with Spool() as spool, read_archive(path, spool.add, progress) as kept, Database(db, create=True) as database:
        study = replace(kept.study, name=name or kept.study.name)
        copied = restore_study(database, replace(kept, study=study), spool.packed, progress)
        methods = [method for method in own_methods(study.configurations) if method[1] in kept.method_sources]
        return Imported(count_jobs(database, study.name), copied, methods)
