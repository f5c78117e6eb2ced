"""Take out of a study what would tell a referee whose it is: machines, the user, folders and addresses."""

import contextlib
import getpass
import itertools
import json
import re
import socket
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from fuzzyqp_db.codec.rows import JobRow
from fuzzyqp_db.records import Configuration, Instance, Study, WorkerRecord
from fuzzyqp_db.studies.restoring import disguised_digest

_LETTER = r"""(?:[^\s/\\'"<>|:=]|(?<=\w)'(?=\w))"""  # of a folder's or a file's name
_SPACED = rf"{_LETTER}(?:{_LETTER}| )*+"
# Where a path ends in a name with spaces, only a quote shows that they belong to it.
_PATH = re.compile(
    r"(?<![\w.*/\\<>)\]}])(?=[/~.A-Za-z])"
    rf"(?:(?:~[\w.-]*|\.\.)?/++(?:{_SPACED}/++)*+|[A-Za-z]:[/\\]++(?:{_SPACED}[/\\]++)*+)"
    rf"""(?P<last>{_SPACED}(?=['"])|(?:(?![,;)\]]){_LETTER})*+)"""
)
_ADDRESS = re.compile(
    r"""(?<![\w.+-])(?:[\w+]++://[^\s'"<>]*[\w/]|[\w.+-]++@(?:[\w-]++\.)+[a-z]{2,}\b|\d{1,3}(?:\.\d{1,3}){3}\b)"""
)
_ALIAS = re.compile(r"machine \d+")
_COMMENT = re.compile(r"#.*")


class Disguise:
    """A machine or a folder has one number throughout, so that what differed still differs."""

    def __init__(self, hosts: Iterable[str]) -> None:
        hosts = dict.fromkeys([*hosts, socket.gethostname()])
        # Those of a study that was imported are disguised already.
        aliases = (alias for k in itertools.count(1) if (alias := f"machine {k}") not in hosts)
        self._names = dict.fromkeys(_user_names(), "<user>")
        for host in hosts:
            if host and not _ALIAS.fullmatch(host):
                alias = self._names[host.lower()] = next(aliases)
                if not (short := host.lower().partition(".")[0]).isdigit():
                    self._names.setdefault(short, alias)
        longest_first = "|".join(map(re.escape, sorted(self._names, key=len, reverse=True)))
        self._name = re.compile(rf"(?<![\w<])({longest_first})(?!\w)(?:\.[\w-]+)*", re.IGNORECASE | re.ASCII)
        self._numbers: dict[str, dict[str, int]] = {"folder": {}, "address": {}}

    def study(self, study: Study) -> Study:
        return replace(
            study,
            source=self.study_file(study.source),
            instances=list(map(self._instance, study.instances)),
            configurations=list(map(self._configuration, study.configurations)),
        )

    def study_file(self, source: str) -> str:
        """Outside comments a word stays, since a user may be called max and a machine box."""
        return _COMMENT.sub(lambda comment: self._without_names(comment[0]), self._without_places(source))

    def worker(self, record: WorkerRecord) -> WorkerRecord:
        return replace(record, host=self._names.get(record.host.lower(), record.host))

    def job(self, job: JobRow) -> JobRow:
        error = job.error and self._text(job.error)
        result = job.result
        if result is not None:
            result = result._replace(
                message=result.message and self._text(result.message),
                details=result.details and json.dumps(_mapped(result.parsed_details(), self._text)),
            )
        return job._replace(error=error, result=result)

    def shows_in(self, content: bytes) -> bool:
        """Whether a file that cannot be changed has the home folder or the name of a machine or the user."""
        text = content.decode("latin-1")
        return bool(self._name.search(text) or re.search(r"/(home|Users)/\w", text))

    def _instance(self, instance: Instance) -> Instance:
        attributes = _mapped(instance.attributes, self._without_places)
        if isinstance(attributes.get("source"), str):  # the folder of its file, which may be the home folder
            attributes["source"] = self._without_names(attributes["source"])
        name = self._without_places(instance.name)
        base = self._without_places(instance.base)
        return replace(instance, name=name, base=base, attributes=attributes)

    def _configuration(self, entry: Configuration) -> Configuration:
        params = _mapped(entry.params, self._without_places)
        digest = entry.digest if params == entry.params else disguised_digest(entry.digest, params)
        return replace(entry, digest=digest, params=params, label=self._without_places(entry.label))

    def _text(self, text: str) -> str:
        return self._without_names(self._without_places(text))

    def _without_names(self, text: str) -> str:
        return self._name.sub(lambda name: self._names[name[1].lower()], text)

    def _without_places(self, text: str) -> str:
        return _PATH.sub(self._path, _ADDRESS.sub(lambda address: self._numbered("address", address[0]), text))

    def _path(self, path: re.Match[str]) -> str:
        """A file keeps its name. A name without an extension may be a folder's, and so the user's."""
        folder = path[0].removesuffix(path["last"])
        last = path["last"]
        if not re.search(r"\w", path[0]):
            return path[0]
        if "." not in last.strip(".") or last.lower() in self._names:
            return self._numbered("folder", path[0])
        return f"{self._numbered('folder', folder)}/{last}"

    def _numbered(self, kind: str, secret: str) -> str:
        numbers = self._numbers[kind]
        return f"<{kind} {numbers.setdefault(secret, len(numbers) + 1)}>"


def _user_names() -> list[str]:
    names = []
    with contextlib.suppress(KeyError, OSError, RuntimeError):  # a container's user may have no name
        names.append(Path.home().name)
        names.append(getpass.getuser())
    return [name.lower() for name in names if name]


def _mapped(value: Any, change: Callable[[str], str]) -> Any:
    """JSON with each of its texts changed."""
    if isinstance(value, dict):
        return {change(key): _mapped(entry, change) for key, entry in value.items()}
    if isinstance(value, list):
        return [_mapped(entry, change) for entry in value]
    return change(value) if isinstance(value, str) else value
