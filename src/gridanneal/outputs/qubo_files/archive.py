"""A tree of dataclasses as a zip of JSON, .npy and Parquet files. Unlike a pickle, it can hold no code."""

import json
from dataclasses import fields, is_dataclass
from datetime import date
from io import BytesIO
from typing import Any, TypeVar, get_args, get_type_hints
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

import numpy as np
import pandas as pd
from pyarrow import ArrowException

from gridanneal.config.settings import Settings

_Record = TypeVar("_Record")
_TREE = "tree.json"


def pack(record: object) -> bytes:
    """Equal records give equal bytes."""
    members: dict[str, bytes] = {}
    members[_TREE] = json.dumps(_as_node(record, "", members), indent=1).encode()
    buffer = BytesIO()
    with ZipFile(buffer, "w") as archive:
        for name, content in members.items():
            archive.writestr(ZipInfo(name), content, ZIP_DEFLATED)
    return buffer.getvalue()


def unpack(content: bytes, kind: type[_Record]) -> _Record:
    """A field that the archive lacks takes its default. One that the class lacks raises TypeError or KeyError."""
    with ZipFile(BytesIO(content)) as archive:
        return _as_value(json.loads(archive.read(_TREE)), kind, archive)


def _as_node(value: Any, place: str, members: dict[str, bytes]) -> Any:
    """A JSON value. An object has one key, which says what it stands for."""

    def member(suffix: str, content: bytes) -> str:
        name = f"{place.removeprefix('.')}.{suffix}"
        members[name] = content
        return name

    match value:
        case np.generic():
            return value.item()
        case None | str() | int() | float():
            return value
        case tuple():
            return [_as_node(item, f"{place}.{index}", members) for index, item in enumerate(value)]
        case dict():
            return {"dict": value}
        case date():
            return {"date": value.isoformat()}
        case Settings():
            return {"settings": value.model_dump(mode="json")}
        case np.ndarray():
            np.save(buffer := BytesIO(), value, allow_pickle=False)
            return {"array": member("npy", buffer.getvalue())}
        case pd.DatetimeIndex():
            return {"times": member("parquet", value.to_frame(name="time").to_parquet(index=False))}
        case pd.DataFrame():
            return {"table": member("parquet", _as_parquet(value))}
    names = [field.name for field in fields(value)]
    return {"fields": {name: _as_node(getattr(value, name), f"{place}.{name}", members) for name in names}}


def _as_parquet(table: pd.DataFrame) -> bytes:
    try:
        return table.to_parquet(index=False)
    except ArrowException:
        # A caller's state table may mix numbers and text in one column.
        return table.astype(str).to_parquet(index=False)


def _as_value(node: Any, hint: Any, archive: ZipFile) -> Any:
    """Classes come from the type hints, never from the archive."""
    match node:
        case list():
            return tuple(_as_value(item, hint, archive) for item in node)
        case {"dict": mapping}:
            return mapping
        case {"date": text}:
            return date.fromisoformat(text)
        case {"settings": values}:
            return Settings.model_validate(values)
        case {"array": name}:
            return np.load(BytesIO(archive.read(name)), allow_pickle=False)
        case {"times": name}:
            return pd.DatetimeIndex(pd.read_parquet(BytesIO(archive.read(name)))["time"]).rename(None)
        case {"table": name}:
            return pd.read_parquet(BytesIO(archive.read(name)))
        case dict():
            (kind,) = (each for each in (hint, *get_args(hint)) if isinstance(each, type) and is_dataclass(each))
            hints = get_type_hints(kind)
            return kind(**{name: _as_value(item, hints[name], archive) for name, item in node["fields"].items()})
    return node
