"""The structures to translate. One that is empty, or skipped, keeps its place as a placeholder."""

import os
import reprlib
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from rulestore.formats import ReadOptions, SideReader, open_side, read_pairs
from rulestore.formats.batches import TreebankQueue, is_failed_parse, problems
from rulestore.formats.sides import open_text
from rulestore.runtime.choices import FormatName
from rulestore.runtime.errors import InputError, UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log
from rulestore.structures import Node, Structure, Treebank
from rulestore.translation.results import Translation

#: A file, a folder or `-`, or one or more structures that are read already.
Input = StrPath | Structure | Iterable[Structure]

#: What `parse` makes of an empty line.
_BLANK = Node("_", pos="X")


@dataclass(frozen=True)
class HeldOut:
    """Two files to pair as `import` does: inputs, and the references for their translations."""

    source: StrPath
    target: StrPath
    source_format: FormatName | None
    target_format: FormatName | None
    encoding: str | None
    skip_invalid: bool
    shared_ids: bool

    def __iter__(self) -> Iterator[tuple[Structure, Structure]]:
        batches = read_pairs(
            self.source,
            self.target,
            source_options=ReadOptions(self.source_format, self.encoding),
            target_options=ReadOptions(self.target_format, self.encoding),
            skip_invalid=self.skip_invalid,
            shared_ids=self.shared_ids,
        )
        source = None
        for source, reference, _ in chain.from_iterable(batches):
            yield source, reference
        if source is None:
            raise InputError("it holds no structure that can be used", self.source)


def read_input(
    given: Input, options: ReadOptions, skip_invalid: bool = False
) -> tuple[Iterator[Structure], FormatName]:
    if isinstance(given, str | os.PathLike):
        side = open_side(given, options)
        return _in_place(side, skip_invalid), side.format
    structures = _checked([given] if isinstance(given, Structure) else given)
    # What is all there can be refused at the call, before any result is asked for.
    at_hand = isinstance(given, Collection) or not isinstance(given, Iterable)
    return iter(list(structures)) if at_hand else structures, options.format or "conllu"


def read_text_input(
    text: str, format: FormatName | None, skip_invalid: bool
) -> Iterator[Structure]:
    return iter(list(_in_place(open_text(text, format), skip_invalid)))


def is_placeholder(structure: Structure) -> bool:
    first = structure.nodes[0]
    return len(structure.nodes) == 1 and first.lemma == "_" and first.form in {None, "_"}


def placeholder(name: str | None, text: str | None = None) -> Structure:
    return Structure((_BLANK,), id=name, text=text)


def with_placeholders(results: Iterable[Translation]) -> Iterator[Translation]:
    """A placeholder stays one, whatever the rules make of its `_`."""
    for each in results:
        if not is_placeholder(each.source):
            yield each
        elif each.rank == 1:
            yield replace(
                each,
                structure=placeholder(each.source.id, each.text and ""),
                covered=0,
                connected=True,
                score=each.score and 0.0,
                features=dict.fromkeys(each.features, 0.0),
                rules=(),
            )


def _in_place(side: SideReader, skip_invalid: bool) -> Iterator[Structure]:
    batch = None
    for batch in TreebankQueue(side.with_failures()).batches(100):
        errors = problems(batch)
        for error in errors.values():
            if not skip_invalid and not is_failed_parse(error):
                raise error
            log.warning("%s; its place in the output is left empty", error)
        yield from _structures(batch, errors)
    if batch is None:
        log.warning("%s holds no structure", side.name)


def _structures(batch: Treebank, failed: Collection[int]) -> Iterator[Structure]:
    valid = iter(batch.take(np.setdiff1d(np.arange(len(batch)), list(failed))) if failed else batch)
    for number, name in enumerate(batch.sentences["id"]):
        yield placeholder(name) if number in failed else next(valid)


def _checked(items: object) -> Iterator[Structure]:
    expected = "expected a path, a Structure or an iterable of Structure"
    if not isinstance(items, Iterable) or isinstance(items, bytes):
        raise UsageError(f"{expected}, not {reprlib.repr(items)}")
    for number, item in enumerate(items):
        if not isinstance(item, Structure):
            hint = "; plain text needs `rulestore.parse` first" * isinstance(item, str)
            raise UsageError(f"{expected}, but item {number} is {reprlib.repr(item)}{hint}")
        if not item.nodes:
            log.warning("item %d has no words; its place in the output is left empty", number)
        yield item if item.nodes else placeholder(item.id)
