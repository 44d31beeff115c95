"""Unpacks gz and zip files, after checking that their unpacked size is within the limits."""

import gzip
import io
import zipfile
from collections.abc import Collection
from pathlib import PurePosixPath

from gridanneal.inputs.site import size_limits
from gridanneal.inputs.site.findings import listed, refusal

_CHUNK_BYTES = 1 << 22


def gunzipped(content: bytes, file: str, limit: int | None = None) -> bytes:
    """The unpacked bytes. The size that a gz file states cannot be trusted, so it is counted first."""
    size = 0
    with gzip.open(io.BytesIO(content)) as stream:
        while chunk := stream.read(_CHUNK_BYTES):
            size += len(chunk)
            _check_unpacked(size, len(content), limit or size_limits.MAX_FILE_BYTES, file)
    return gzip.decompress(content)


def checked_zip(content: bytes, file: str, limit: int) -> zipfile.ZipFile:
    archive = zipfile.ZipFile(io.BytesIO(content))
    members = archive.infolist()
    _check_unpacked(sum(member.file_size for member in members), len(content), limit, file)
    for member in members:
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):  # Others unpack without a bound.
            raise refusal("is packed by an unusual method", file, "Unpack it, or pack it as an ordinary zip file")
        with archive.open(member) as stream:  # In small steps, a member larger than it says fails its checksum early.
            while stream.read(_CHUNK_BYTES):
                pass
    return archive


def only_table(content: bytes, file: str, suffixes: Collection[str]) -> tuple[bytes, str]:
    """The one table in a zip file, and its suffix. JSON or .txt beside another table is taken for a note."""
    archive = checked_zip(content, file, size_limits.MAX_FILE_BYTES)
    paths = {name: PurePosixPath(name.lower()) for name in archive.namelist()}
    tables = [name for name, path in paths.items() if path.suffix in suffixes and not path.name.startswith(".")]
    tables = [name for name in tables if "json" not in paths[name].suffix] or tables
    tables = [name for name in tables if paths[name].suffix != ".txt"] or tables
    if len(tables) != 1:
        message = f"holds several tables ({listed(tables)})" if tables else "holds no CSV, xlsx, Parquet or JSON table"
        raise refusal(message, file, "Unpack it, and keep the tables to read")
    with archive.open(tables[0]) as stream:
        return stream.read(archive.getinfo(tables[0]).file_size), paths[tables[0]].suffix


def _check_unpacked(size: int, packed: int, limit: int, file: str) -> None:
    limit = min(limit, max(size_limits.FREELY_UNPACKED_BYTES, size_limits.MAX_PACKING_RATIO * packed))
    if size > limit:
        message = f"unpacks to more than {limit:,} bytes, the limit for a file of {packed:,} bytes"
        raise refusal(message, file, size_limits.SPLIT_IT)
