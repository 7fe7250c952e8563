"""Small stores and runs of the command, for tests."""

import json
import tempfile
from functools import cache
from pathlib import Path

from rulestore import RuleStore
from rulestore.formats.brackets import parse_tree
from rulestore.packing import Policy
from rulestore.store import Database, pack_shard
from rulestore.store.loading import CorpusLoader
from rulestore.store.parts import TABLES
from rulestore.structures import Node, Pairs, Structure

EXAMPLES = [
    Path(__file__).parent / "examples" / name for name in ("de.conllu", "en.conllu", "de-en.links")
]
TRAINING_SETS = {"atis-tr-en": "train", "multi30k-de-en": "train", "pud-de-en": "all"}


def tree(text):
    """A structure from the bracket notation. Its nodes count in the order written."""
    return Structure(
        tuple(
            Node(
                node.label.text,
                node.head,
                node.relation.text or "root",
                features=tuple(sorted((name.text, value.text) for name, value in node.attributes)),
            )
            for node in parse_tree(text)
        )
    )


def mirrored(text):
    """A pair of identical trees, each node linked to its twin."""
    structure = tree(text)
    return structure, structure, [(node, node) for node in range(len(structure.nodes))]


@cache
def _blank_store():
    """Copying a file is far quicker than running the migrations."""
    with tempfile.TemporaryDirectory() as folder:
        with Database(path := Path(folder, "blank")).writing(create=True):
            pass
        return path.read_bytes()


def store_of(path, pairs, policy=None, name="test", provenance=()):
    policy = policy or Policy()
    if not path.exists():
        path.write_bytes(_blank_store())
    with Database(path).writing() as writer:
        loader = CorpusLoader(writer, name, policy)
        loader.add(pack_shard(Pairs.from_structures(pairs, provenance), policy))
        loader.finish()
    return RuleStore(path)


def training_files(corpora, name):
    folder, part = corpora / "data" / name, TRAINING_SETS[name]
    source, target = (folder / f"{part}.{code}.conllu.gz" for code in name.split("-")[1:])
    return source, target, folder / f"{part}.links"


def expected(corpora, name):
    return json.loads((corpora / "expected" / f"{name}.json").read_text(encoding="utf-8"))


def all_tables(store):
    """Every row of every table, in an order that does not depend on how they were written."""
    database = store._database
    return {name: database.rows(f"FROM {name} ORDER BY ALL") for name, _ in database.rows(TABLES)}
