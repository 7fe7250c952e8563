"""Models and weights in the store. A model is a tree of dataclasses, and each leaf is one row.

Arrays are kept in NumPy's format, frames in Arrow's and the rest as JSON. Nothing is pickled.
"""

from __future__ import annotations

import io
import json
import zlib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, is_dataclass
from hashlib import blake2b
from typing import Any, get_args, get_type_hints

import numpy as np
import polars as pl

from rulestore.decoding import FEATURE_NAMES, TransferModel
from rulestore.generation import GenerationModel
from rulestore.runtime.errors import StoreError
from rulestore.runtime.memory import memory_budget
from rulestore.store import Database, Reader, Writer
from rulestore.store.database import Session

#: Goes up whenever stored models can no longer be read, or mean something else.
MODEL_FORMAT = 4


@dataclass(frozen=True, eq=False)
class Models:
    transfer: TransferModel
    #: None if the target side has no word forms.
    generation: GenerationModel | None


def save_models(
    writer: Writer, models: Models, frames: Iterable[pl.DataFrame], pairs: int, sampled_pairs: int
) -> None:
    """Replace all that an earlier `train` and `tune` left."""
    from rulestore.store.schema import learned_tables
    from rulestore.store.tables import replacing

    parts = dict(_encode("models", models))
    with replacing(writer, learned_tables("train", "tune")):
        writer.insert("model_parts", pl.DataFrame({"name": [*parts], "data": [*parts.values()]}))
        for rows in frames:
            writer.insert("rule_frames", rows)
        row = [writer.fingerprint(), MODEL_FORMAT, _stamp(parts), pairs, sampled_pairs]
        writer.execute("INSERT INTO training VALUES (?, ?, ?, ?, ?)", row)


def training_stamp(store: Reader) -> str:
    """Names the stored models. A store without usable ones is an error that says what to run."""
    rows = store.rows("SELECT fingerprint, model_format, stamp FROM training")
    if not rows:
        cause = "is not trained"
    elif rows[0][0] != store.fingerprint():
        cause = "has changed since it was trained"
    elif rows[0][1] != MODEL_FORMAT:
        cause = "was trained by another release"
    else:
        return f"{rows[0][0]} {rows[0][2]}"
    raise StoreError(f"{store.path} {cause}; run `rulestore train {store.path}`")


def is_trained(store: Reader) -> bool:
    current = "SELECT count(*) FROM training WHERE fingerprint = ? AND model_format = ?"
    return bool(store.value(current, [store.fingerprint(), MODEL_FORMAT]))


def load_models(store: Database) -> Models:
    # A connection of its own takes DuckDB's copy of the blobs with it when it closes.
    with store.open_read_only(memory_budget() // 2) as connection:
        session = Session(store.path, connection)
        stamp = training_stamp(session)
        parts = dict(session.rows("SELECT name, data FROM model_parts"))
    if not stamp.endswith(_stamp(parts)):
        raise StoreError(
            f"{store.path}: its models are damaged; run `rulestore train {store.path}`"
        )
    models: Models = _decode("models", Models, parts)
    return models


def model_problems(store: Database) -> Iterator[str]:
    """What checksums miss: damage that is older than they are."""
    if not is_trained(store):
        return
    try:
        load_models(store)
    except StoreError as error:
        yield str(error).removeprefix(f"{store.path}: ")
    if store.value("FROM roots LIMIT 1") and not store.rows("SELECT 1 FROM rule_frames LIMIT 1"):
        yield f"rule_frames is empty; run `rulestore train {store.path}`"


def save_weights(writer: Writer, weights: Mapping[str, float]) -> None:
    from rulestore.store.schema import learned_tables
    from rulestore.store.tables import replacing

    with replacing(writer, learned_tables("tune")):
        rows = {"feature": list(weights), "weight": list(weights.values())}
        writer.insert("feature_weights", pl.DataFrame(rows))


def load_weights(store: Reader) -> dict[str, float]:
    """The weights that `tune` set, if any."""
    rows = store.rows("SELECT feature, weight FROM feature_weights")
    return {name: weight for name, weight in rows if name in FEATURE_NAMES}


def _stamp(parts: Mapping[str, bytes]) -> str:
    sums = repr([(name, zlib.crc32(parts[name])) for name in sorted(parts)])
    return blake2b(sums.encode(), digest_size=16).hexdigest()


def _encode(name: str, value: Any) -> Iterator[tuple[str, bytes]]:
    if is_dataclass(value):
        for field in fields(value):
            yield from _encode(f"{name}.{field.name}", getattr(value, field.name))
        return
    data = io.BytesIO()
    if isinstance(value, np.ndarray):
        np.save(data, value, allow_pickle=False)
        yield f"{name}:npy", data.getvalue()
    elif isinstance(value, pl.DataFrame):
        value.write_ipc(data, compression="zstd")
        yield f"{name}:arrow", data.getvalue()
    else:
        yield f"{name}:json", json.dumps(value).encode()


def _decode(name: str, kind: Any, parts: dict[str, bytes]) -> Any:
    if data := parts.pop(f"{name}:npy", None):
        return np.load(io.BytesIO(data), allow_pickle=False)
    if data := parts.pop(f"{name}:arrow", None):
        return pl.read_ipc(io.BytesIO(data)).rechunk()
    if data := parts.pop(f"{name}:json", None):
        return json.loads(data)
    kind = kind if is_dataclass(kind) else get_args(kind)[0]
    # A field that the models gained after this store was trained takes its default.
    held = {part.removeprefix(f"{name}.").split(".")[0].split(":")[0] for part in parts}
    hints = {key: each for key, each in get_type_hints(kind).items() if key in held}
    return kind(**{key: _decode(f"{name}.{key}", each, parts) for key, each in hints.items()})
