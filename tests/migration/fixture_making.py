"""What the scripts that store a release's fixtures share. It uses only what every release has."""

import gzip
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

from sqlalchemy import text

from fuzzyqp_db.connection.database import Database
from release_surface import command


def forget_the_machine(db):
    with Database(db) as database, database.writing() as connection:
        anonymous = "host = 'node', process = '', lease_until = 0, environment = '{\"processor\": \"any\"}'"
        connection.execute(text(f"UPDATE workers SET {anonymous}"))


def exported(db, name, kind="jsonl", *options):
    return command("export", name, "--format", kind, "--traces", "--db", db, *options)


class Maker:
    command = Path(sys.executable).with_name("fuzzyqp")

    def __init__(self, folder):
        self.folder = folder
        self.inputs = folder / "inputs"

    def run(self, *arguments):
        subprocess.run([self.command, *arguments], cwd=self.inputs, check=True)

    def save(self, name, content):
        path = self.folder / name
        path.write_bytes(gzip.compress(content.encode(), mtime=0) if path.suffix == ".gz" else content.encode())

    def dump(self, name, db):
        forget_the_machine(db)
        if db.startswith("postgresql:"):
            options = ["--inserts", "--no-owner", "--no-privileges"]
            script = subprocess.run(["pg_dump", *options, db], check=True, capture_output=True, text=True).stdout
            return self.save(f"{name}.sql.gz", re.sub(r"(?m)^(--|\\(un)?restrict |SET \w*timeout).*\n", "", script))
        with closing(sqlite3.connect(db)) as connection:
            return self.save(f"{name}.sql.gz", "\n".join(connection.iterdump()))
