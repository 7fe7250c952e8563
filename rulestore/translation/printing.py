"""Translations as text: in a structure format, as sentences, as JSON, or explained."""

from __future__ import annotations

import json
from collections.abc import Iterable, Iterator
from dataclasses import replace

from rulestore.formats.registry import format_named
from rulestore.runtime.choices import FORMATS
from rulestore.runtime.plain_text import printable
from rulestore.translation.options import Translation


def serialize_translation(translation: Translation) -> str:
    """One chunk of the output. End to end, the chunks are a file."""
    to = translation.to
    if to == "json":
        return _as_json(translation)
    notes = list(_explanation(translation))
    values = " ".join(f"{name}={value:.6g}" for name, value in translation.features.items())
    if to == "text":
        line = " ".join((translation.text or "").splitlines())
        if translation.listed:
            line = f"{translation.number} ||| {line} ||| {values} ||| {translation.score:.6g}"
        return "".join(f"{each}\n" for each in [line, *(f"  {note}" for note in notes)])

    structure = translation.structure
    if translation.rank > 1:
        structure = replace(structure, id=_sentence_id(translation))
    notes = [f"explanation = {note}" for note in notes]
    if translation.listed or notes:
        notes[:0] = [
            f"rank = {translation.rank}",
            f"score = {translation.score:.6g}",
            f"features = {values}",
        ]
    format = format_named(to)
    return format.add_comments(format.write(structure, translation.number + 1), notes)


def with_distinct_ids(translations: Iterable[Translation]) -> Iterator[Translation]:
    """Where the format allows an id once in a file, one that the input repeats gets a suffix."""
    ids = None
    for translation in translations:
        if translation.to in FORMATS and (new_ids := format_named(translation.to).distinct_ids):
            ids = ids or new_ids()
            while _sentence_id(translation) in ids:
                place, structure = translation.number + 1, translation.structure
                structure = replace(structure, id=f"{structure.id or place}-{place}")
                translation = replace(translation, structure=structure)
            ids.claim(_sentence_id(translation))
        yield translation


def _sentence_id(translation: Translation) -> str:
    name = translation.structure.id or str(translation.number + 1)
    return name if translation.rank == 1 else f"{name}.{translation.rank}"


def _as_json(translation: Translation) -> str:
    record = {
        "number": translation.number,
        "id": translation.structure.id,
        "rank": translation.rank,
        "text": translation.text,
        "score": translation.score,
        "features": translation.features,
        "nodes": [
            {
                "lemma": node.lemma,
                "form": node.form,
                "pos": node.pos,
                "features": dict(node.features),
                "head": node.head,
                "relation": node.relation,
            }
            for node in translation.structure.nodes
        ],
        "rules": [use._asdict() for use in translation.rules],
    }
    return json.dumps(record, ensure_ascii=False) + "\n"


def _explanation(translation: Translation) -> Iterator[str]:
    for use in translation.rules:
        counts = f", {use.occurrences} of {use.lhs_count}" if use.occurrences else ""
        rounded = {name: round(value, 1) for name, value in use.features.items()}
        lines = [
            f"{use.rule}  ({use.kind}{counts}, score {use.score:.2f})",
            f"    words: {use.words}" if use.words else "",
            "    " + " ".join(f"{name}={value:g}" for name, value in rounded.items() if value),
        ]
        if use.packed_rule_id is not None:
            texts = " | ".join(filter(None, [use.source_text, use.target_text]))
            lines.append(f"    from pair {use.packed_rule_id}" + f": {texts}" * bool(texts))
        yield from map(printable, filter(None, lines))
