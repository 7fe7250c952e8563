"""Takes in the corpora of packed text, of a Parquet export or of another store."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack
from pathlib import Path

from rulestore.formats import read_lines
from rulestore.packing import Edits
from rulestore.packing.text import read_packed_text
from rulestore.runtime.errors import InputError, UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.memory import batch_pairs
from rulestore.runtime.store_files import is_duckdb_file
from rulestore.store.connections import sql_text
from rulestore.store.corpora import Languages, list_corpora
from rulestore.store.database import Database, Reader, Writer
from rulestore.store.importing import Imported, Incoming, Replacing, load_corpus
from rulestore.store.integrity import find_problems
from rulestore.store.open_rules import copy_pins
from rulestore.store.parquet import parquet_as_store
from rulestore.store.parts import is_parquet_folder, refuse_folder
from rulestore.store.reading import packed_batches
from rulestore.store.schema import metadata
from rulestore.store.shards import Shard, pack_shard
from rulestore.store.tables import has_rows
from rulestore.store.upgrading import in_current_format


def merge(
    database: Database,
    path: StrPath,
    name: str | None,
    languages: Languages | None,
    replacing: Replacing,
    encoding: str | None,
) -> list[Imported]:
    """`name` renames the one corpus that `path` holds, and `languages` are those of all."""
    refuse_folder(database.path)
    with ExitStack() as stack:
        opening = _as_store(Path(path), database.path)
        other = opening and stack.enter_context(opening)
        if other and (problems := find_problems(other)):
            raise InputError(f"it is damaged: {problems[0]}", path)
        writer = stack.enter_context(database.writing(create=True))
        if other and name is None and not languages and _copy_if_blank(other, writer):
            return [Imported(each.name, len(each.pairs)) for each in list_corpora(writer)]
        imported: list[Imported] = []
        for each, shards in _stored_corpora(other) if other else _text_corpora(path, encoding):
            each = each if name is None else each._replace(name=name)
            each = each._replace(languages=languages or each.languages)
            if each.name in (done.corpus for done in imported):
                cause = f"it holds two corpora that would both be named {each.name!r}"
                raise InputError(cause, path)
            imported.append(load_corpus(writer, each, shards, replacing, path))
        if other:
            copy_pins(other, writer)
        return imported


def _as_store(path: Path, own: Path) -> AbstractContextManager[Database] | None:
    """None for packed text."""
    if is_parquet_folder(path):
        return parquet_as_store(path, own)
    if path.is_dir():
        raise InputError("this folder is no Parquet export; for parsed text, give both sides", path)
    if not is_duckdb_file(path):
        return None
    if own.exists() and path.samefile(own):
        raise UsageError("a store cannot be imported into itself")
    return in_current_format(path, own)


def _copy_if_blank(other: Reader, writer: Writer) -> bool:
    """Ids then stay as they are, so what was trained or selected comes along."""
    if any(has_rows(writer, table) for table in metadata.tables.values()):
        return False
    writer.execute(f"ATTACH {sql_text(other.path)} AS other (TYPE duckdb, READ_ONLY)")
    for name in metadata.tables:
        writer.execute(f"INSERT INTO store.{name} BY NAME FROM other.{name}")
    return True


def _stored_corpora(store: Reader) -> Iterator[tuple[Incoming, Iterator[Shard]]]:
    """Packed anew, so that they are numbered as an import of the files would number them."""
    for corpus in list_corpora(store):
        shards = (
            pack_shard(each.pairs, corpus.policy, Edits(each.source_optional, each.target_optional))
            for each in packed_batches(store, [corpus.name])
        )
        yield Incoming(corpus.name, corpus.policy, corpus.languages), shards


def _text_corpora(
    path: StrPath, encoding: str | None
) -> Iterator[tuple[Incoming, Iterator[Shard]]]:
    lines = read_lines(path, encoding)
    for header, policy, batches in read_packed_text(lines, str(path), batch_pairs() // 4):
        shards = (pack_shard(pairs, policy, edits) for pairs, edits in batches)
        yield Incoming(header.name, policy, header.languages), shards
