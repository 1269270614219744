"""Unpack a compressed file, or the one data file in a zip."""

import bz2
import gzip
import lzma
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from demoframe.errors import DataError

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
R_SUFFIXES = (".rds", ".rda", ".rdata")

_OPENERS: dict[bytes, Callable[[Path], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY&SY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_FAILURES = (EOFError, OSError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_BINARY = (".dta", ".sav", ".zsav", ".sas7bdat", ".xpt", ".parquet", *R_SUFFIXES)
_DATA = (*_BINARY, *WORKBOOK_SUFFIXES, ".csv", ".tsv", ".tab", ".txt", ".dat", ".gz", ".zip")
_DOCUMENTATION = re.compile(
    r"(?i)meta.?data|read.?me|code.?book|dictionary|licen[cs]e|documentation|lisez.?moi|l[eé]eme"
    r"|^(foot)?notes?$|^varmod_|^meta_"
)
_MAX_DEPTH = 4


def first_bytes(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(64)


@contextmanager
def unpacked(file: Path, member: str | None) -> Iterator[Path]:
    """The plain file, which lasts as long as the context."""
    with ExitStack() as stack:
        # `member` leads through zips within zips as through folders: "women.zip/wm.sav".
        trail, rest = "", member
        for _ in range(_MAX_DEPTH):
            start = first_bytes(file)
            opens = [each for signature, each in _OPENERS.items() if re.match(signature, start)]
            try:
                if opens:
                    name = re.sub(r"(?i)(?<=.)\.(gz|bz2|xz)$", "", file.name)
                    source = stack.enter_context(opens[0](file))
                elif _is_archive(file, start):
                    archive = stack.enter_context(zipfile.ZipFile(file))
                    chosen, rest = _chosen_member(archive.namelist(), rest, trail)
                    name = _member_path(chosen).name
                    source = stack.enter_context(archive.open(chosen))
                    trail += f"{chosen}/"
                else:
                    break
                file = Path(stack.enter_context(tempfile.TemporaryDirectory()), name)
                with file.open("wb") as target:
                    shutil.copyfileobj(source, target)
            except _FAILURES as error:
                raise DataError(
                    f"Unpacking failed ({error}). Get a fresh copy, or unpack it yourself."
                ) from error
        if rest is not None:
            raise ValueError(f"member= applies to zip files, and {file.name} is none.")
        yield file


def _is_archive(file: Path, start: bytes) -> bool:
    """Workbooks are zips too."""
    if not start.startswith(b"PK") or not zipfile.is_zipfile(file):
        return start.startswith(b"PK") and file.suffix.lower() == ".zip"
    with zipfile.ZipFile(file) as archive:
        return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())


def _member_path(name: str) -> PurePosixPath:
    return PurePosixPath(name.replace("\\", "/"))


def _chosen_member(names: list[str], member: str | None, trail: str) -> tuple[str, str | None]:
    """The file to unpack, and the member to look for inside it."""
    files = [name for name in names if not re.search(r"(^|[/\\])(\.[^./\\]|__MACOSX|$)", name)]
    if member is None:
        return _data_file(files, trail), None
    for name in files:
        if member.startswith(f"{name}/"):
            return name, member.removeprefix(f"{name}/")
    found = [name for name in files if name == member] or [
        name for name in files if member.lower() in (name.lower(), _member_path(name).name.lower())
    ]
    if len(found) != 1:
        listed = [trail + name for name in found or files]
        raise DataError(f"member={member!r} must name one of its files: {listed}.")
    return found[0], None


def _data_file(files: list[str], trail: str) -> str:
    suffixes = {name: _member_path(name).suffix.lower() for name in files}
    data = [name for name in files if suffixes[name] in _DATA]
    data = [name for name in data if not _DOCUMENTATION.search(_member_path(name).stem)]
    if any(suffixes[name] in _BINARY for name in data):
        data = [name for name in data if suffixes[name] != ".txt"]
    if not data and len(files) != 1:
        listed = [trail + name for name in files]
        raise DataError(f"No data file was found among {listed}. Choose one with member=.")
    if len(data) > 1:
        listed = [trail + name for name in data]
        raise DataError(f"It holds the data files {listed}. Choose one: member={listed[0]!r}.")
    (chosen,) = data or files
    if suffixes[chosen] == ".dat" and {".dct", ".dcf", ".sps"} & set(suffixes.values()):
        raise DataError(
            f"{chosen} has fixed-width fields that only its dictionary explains. "
            "Download the Stata, SPSS or SAS version of the data instead."
        )
    return chosen
