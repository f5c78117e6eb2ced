"""An archive's zip file, once every byte of it is known to be as it was written. Nothing is unpacked to disk."""

import hashlib
import itertools
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from pydantic import TypeAdapter, ValidationError

from fuzzyqp.errors import InputError, shorten
from fuzzyqp_study.archives import layout

_ADDED_BY_FILE_MANAGERS = re.compile(r"__MACOSX/.*|(.*/)?(\.DS_Store|Thumbs\.db)|.*/")


def damaged(how: str) -> InputError:
    return InputError(f"the archive is damaged: {how}. Nothing was imported")


@contextmanager
def parsing(name: str) -> Iterator[None]:
    try:
        yield
    except ValidationError as error:
        first = error.errors()[0]
        raise damaged(": ".join(filter(None, [name, ".".join(map(str, first["loc"])), first["msg"]]))) from None
    except (InputError, UnicodeDecodeError) as error:
        raise damaged(f"{name}: {error}") from None


class CheckedZip:
    """It may have been unpacked and zipped again, with a folder around its files."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        members = [member for member in archive.infolist() if not _ADDED_BY_FILE_MANAGERS.fullmatch(member.filename)]
        tops = [member.filename for member in members if member.filename.rpartition("/")[2] == layout.CHECKSUMS]
        if not tops:
            raise InputError(f"it has no {layout.CHECKSUMS}, so `fuzzyqp archive` did not write it, or it is damaged")
        folder = min(tops, key=len).removesuffix(layout.CHECKSUMS)
        self._members = {member.filename.removeprefix(folder): member for member in members}
        # zipfile reads no more than a member declares, if it is stored or deflated.
        layout.check_sizes({name: member.file_size for name, member in self._members.items()})
        for name, member in self._members.items():
            if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
                raise InputError(f"{shorten(name)} is encrypted, or packed by another method than deflate")
        self._compare_checksums()

    def _compare_checksums(self) -> None:
        with parsing(layout.CHECKSUMS):
            listed = TypeAdapter(dict[str, layout.Checksum]).validate_json(self.read(layout.CHECKSUMS))
        for name in sorted(listed.keys() ^ (self._members.keys() - {layout.CHECKSUMS})):
            raise damaged(f"{shorten(name)} {'is missing' if name in listed else 'does not belong to it'}")
        resized = (name for name, checksum in listed.items() if self._members[name].file_size != checksum.bytes)
        changed = (name for name, checksum in listed.items() if self._sha256(name) != checksum.sha256)
        for name in itertools.chain(resized, changed):
            raise damaged(f"{shorten(name)} has changed since it was archived")

    def _sha256(self, name: str) -> str:
        digest = hashlib.sha256()
        with self._archive.open(self._members[name]) as file:
            while part := file.read(2**20):
                digest.update(part)
        return digest.hexdigest()

    @property
    def names(self) -> list[str]:
        return list(self._members)

    def _member(self, name: str) -> zipfile.ZipInfo:
        if name not in self._members:
            raise InputError("it is missing")
        return self._members[name]

    def read(self, name: str) -> bytes:
        with self._archive.open(member := self._member(name)) as file:
            return file.read(member.file_size)

    def lines(self, name: str) -> Iterator[bytes]:
        """One that is past the limit comes in pieces, which are no JSON."""
        with self._archive.open(self._member(name)) as file:
            while line := file.readline(layout.MAX_LINE_BYTES):
                yield line


@contextmanager
def checked_zip(path: Path) -> Iterator[CheckedZip]:
    with ExitStack() as stack:
        file = stack.enter_context(path.open("rb"))
        try:
            checked = CheckedZip(stack.enter_context(zipfile.ZipFile(file)))
        except InputError:
            raise
        except (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, OSError, ValueError) as error:
            raise damaged(f"it is no whole zip file ({error})") from None
        yield checked
