"""Models and weights in the store. A model is a tree of dataclasses, and each leaf is one row.

A row's name is the path to its leaf, in the stored names below and never in those of the code.
Arrays are kept in NumPy's format, frames in Arrow's and the rest as JSON. Nothing is pickled.
"""

# ruff: noqa: C408 (as keywords, attributes stand apart from the stored names)
import io
import json
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from hashlib import blake2b
from typing import Any, get_args, get_type_hints

import numpy as np
import polars as pl

from rulestore.decoding import feature_names
from rulestore.generation import GenerationModel, Surface
from rulestore.generation.clitics import Clitics
from rulestore.generation.spacing import Spacing
from rulestore.models import Classifier, NgramModel
from rulestore.models.attachment import Attachment, Relations
from rulestore.models.classifier import Vectors
from rulestore.models.lemma_marks import LemmaMarks
from rulestore.models.lexical.cores import CoreChoice
from rulestore.models.lexical.lexicon import Lexicon
from rulestore.models.lexical.word_choice import WordChoice
from rulestore.models.network import Network
from rulestore.models.reordering import Reordering
from rulestore.models.sentence_models import SentenceModels
from rulestore.models.transfer import TransferModel
from rulestore.models.vocabulary import Vocabulary
from rulestore.runtime.errors import StoreError
from rulestore.runtime.memory import memory_budget
from rulestore.runtime.reporting import log
from rulestore.store import Database, Reader, Writer
from rulestore.store.database import Session

#: Goes up whenever stored models can no longer be read, or mean something else.
MODEL_FORMAT = 4


@dataclass(frozen=True, eq=False)
class Models:
    transfer: TransferModel
    #: None if the target side has no word forms.
    generation: GenerationModel | None


#: The name that each attribute has in a store of `MODEL_FORMAT`. An attribute may be renamed,
#: but a stored name may not. A new attribute needs a default, for stores that lack it.
_STORED_NAMES: dict[type, dict[str, str]] = {
    Models: dict(transfer="transfer", generation="generation"),
    TransferModel: dict(
        has_forms="has_forms",
        trust="trust",
        word_choice="word_choice",
        reordering="reordering",
        attachment="attachment",
        dependency_model="dependency_model",
        correspondences="correspondences",
        source_marks="source_marks",
        networks="networks",
    ),
    SentenceModels: dict(
        rightward="rightward", leftward="leftward", source="source", order="order"
    ),
    Network: dict(features="features", lower="lower", upper="upper"),
    WordChoice: dict(
        cores="cores", form_classifier="form_chooser", insertion_classifier="insertion_chooser"
    ),
    CoreChoice: dict(lexicon="lexicon", classifier="chooser"),
    Lexicon: dict(
        vocabulary="vocabulary",
        spellings="spellings",
        copy_rates="copy_rates",
        guess_rates="guess_rates",
    ),
    Vocabulary: dict(words="words"),
    Reordering: dict(
        frames="frames", pair_classifier="pair_chooser", placement_classifier="placement_chooser"
    ),
    Attachment: dict(
        relations="relations",
        head_classifier="head_chooser",
        relation_classifier="relation_chooser",
    ),
    Relations: dict(top="top", names="names", source_relations="source_relations", priors="priors"),
    LemmaMarks: dict(treatments="treatments"),
    GenerationModel: dict(
        affixes="affixes", surface="surface", word_order="word_order", string_model="string_model"
    ),
    Surface: dict(
        tokens="tokens",
        capitals="capitals",
        spacing="spacing",
        clitics="clitics",
        gaps="gaps",
        usual_odds="usual_odds",
    ),
    Spacing: dict(weights="weights"),
    Clitics: dict(runs="runs", endings="endings"),
    Classifier: dict(context="context", candidates="candidates", whole_bags="whole_bags"),
    Vectors: dict(keys="keys", codes="codes", scales="scales"),
    NgramModel: dict(order="order", keys="keys", values="values"),
}


def save_models(
    writer: Writer, models: Models, pairs: int, sampled_pairs: int, corpora: Sequence[str]
) -> None:
    """Replace those that an earlier `train` left. No `corpora` mean all."""
    from rulestore.store.schema import learned_tables
    from rulestore.store.tables import replacing

    parts = dict(_encode("models", models))
    with replacing(writer, learned_tables("train")):
        writer.insert("model_parts", pl.DataFrame({"name": [*parts], "data": [*parts.values()]}))
        row = [writer.fingerprint(corpora), MODEL_FORMAT, _stamp(parts), pairs, sampled_pairs]
        writer.execute(
            "INSERT INTO training VALUES (?, ?, ?, ?, ?, ?)", [*row, list(corpora) or None]
        )


def training_stamp(store: Reader) -> str:
    """Names the stored models. A store without usable ones is an error that says what to run."""
    rows = store.rows(
        "SELECT model_format, stamp, (SELECT names FROM followed_corpora) FROM training"
    )
    if not rows:
        cause = "is not trained"
    elif rows[0][0] != MODEL_FORMAT:
        cause = "was trained by another release"
    elif rows[0][2] is None:
        raise StoreError(
            f"{store.path} is upgraded only in part; run `rulestore upgrade {store.path}`"
        )
    elif not rows[0][2]:
        cause = "has lost all the corpora that it was trained on"
    else:
        return str(rows[0][1])
    raise StoreError(f"{store.path} {cause}; run `rulestore train {store.path}`")


def note_if_changed(store: Reader) -> None:
    query = "SELECT fingerprint, (SELECT names FROM followed_corpora) FROM training"
    if any(due != store.fingerprint(names) for due, names in store.rows(query)):
        log.info(
            "The rules have changed since `rulestore train`, which would refresh their scores."
        )


def is_trained(store: Reader) -> bool:
    query = "FROM training, followed_corpora WHERE model_format = ? AND len(names) > 0"
    return bool(store.rows(query, [MODEL_FORMAT]))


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


def save_weights(writer: Writer, weights: Mapping[str, float]) -> None:
    from rulestore.store.schema import learned_tables
    from rulestore.store.tables import replacing

    with replacing(writer, learned_tables("tune")):
        rows = pl.DataFrame([*weights.items()], {"feature": str, "weight": float}, orient="row")
        writer.insert("feature_weights", rows)


def load_weights(store: Reader) -> dict[str, float]:
    """The weights that `tune` set, if any."""
    rows = store.rows("SELECT feature, weight FROM feature_weights")
    return {name: weight for name, weight in rows if name in feature_names()}


def _stamp(parts: Mapping[str, bytes]) -> str:
    sums = repr([(name, zlib.crc32(parts[name])) for name in sorted(parts)])
    return blake2b(sums.encode(), digest_size=16).hexdigest()


def _encode(name: str, value: Any) -> Iterator[tuple[str, bytes]]:
    if is_dataclass(value):
        for field in fields(value):
            stored = _STORED_NAMES[type(value)][field.name]
            yield from _encode(f"{name}.{stored}", getattr(value, field.name))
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
    hints, attributes = get_type_hints(kind), {}
    for attribute, stored in _STORED_NAMES[kind].items():
        path = f"{name}.{stored}"
        if any(part.startswith((f"{path}.", f"{path}:")) for part in parts):
            attributes[attribute] = _decode(path, hints[attribute], parts)
    return kind(**attributes)
