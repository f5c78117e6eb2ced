"""Bytes and text from a file, however it was saved."""

import codecs
import gzip
import io
import json
import warnings
import zipfile
import zlib
from pathlib import Path

from fuzzyqp.errors import FuzzyQPWarning, InputError
from fuzzyqp.limits import MAX_FILE_BYTES

_NO_TEXT = (b"", codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE, codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The file's content, decompressed if it is gzipped."""
    too_large = f"larger than the limit of {limit // 2**20} MB"
    try:
        if path.stat().st_size > limit:
            raise InputError(f"the file is {too_large}")
        with path.open("rb") as file:
            data = file.read(limit + 1) if not path.is_file() else file.read()
        if data.startswith(b"\x1f\x8b"):
            # Measured in pieces first, so that a bomb is refused without being held in memory.
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as unpacked:
                while unpacked.read(2**22):
                    if unpacked.tell() > limit:
                        raise InputError(f"unpacked, the file is {too_large}")
            data = gzip.decompress(data)
    except FileNotFoundError:
        raise InputError("there is no such file") from None
    except (EOFError, zlib.error, gzip.BadGzipFile):
        raise InputError("the gzip file is damaged or cut short") from None
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}") from None
    if len(data) > limit:
        raise InputError(f"the file is {too_large}")
    return data


def decode(data: bytes) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or Windows-1252."""
    from bs4 import UnicodeDammit

    # The library logs a complaint if it finds no text, or must replace bytes. Latin-1 has the five that Windows lacks.
    encodings = [json.detect_encoding(data), "windows-1252", "latin-1"]
    text = UnicodeDammit(b" " if data in _NO_TEXT else data, user_encodings=encodings).unicode_markup or ""
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    if not text.strip():
        raise InputError("the file is empty")
    if "\0" in text:
        raise InputError("it is not a text file in UTF-8, UTF-16 or Windows-1252")
    return text


def warn(message: str) -> None:
    warnings.warn(message, FuzzyQPWarning, stacklevel=3)


def check_archive(data: bytes, limit: int = MAX_FILE_BYTES) -> None:
    """Refuse a zip file that would unpack past the limit. `zipfile` reads no more than a member declares."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limit:
            raise InputError(f"unpacked, the file is larger than the limit of {limit // 2**20} MB")
