"""Plain text to CoNLL-U with the user's own UDPipe model: one structure for each line."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rulestore.formats.conllu.fields import feats_to_bundle
from rulestore.formats.conllu.writer import write
from rulestore.runtime.errors import InputError
from rulestore.runtime.extras import require_extra
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log
from rulestore.runtime.store_files import first_bytes
from rulestore.structures import MAX_NODES, TOP, Node, Structure, read_bundle

_MODEL_START = b"\x12morphodita_parsito"
#: What an empty line becomes. Leaving it out would put two sides out of step.
_PLACEHOLDER = Structure((Node("_", pos="X", form="_"),))
#: In characters.
_FIRST_TRY = 4 * MAX_NODES
#: All control characters and white space but the no-break spaces, which belong to their word.
_GAP = re.compile(r"(?:[\x00-\x1f\x7f]|[^\S\xa0\u2007\u202f])+")


def parse_lines(parser: UDPipe, lines: Iterator[str], name: str) -> Iterator[str]:
    """The CoNLL-U of each line in turn. `name` is that of their file."""
    empty = []
    for number, line in enumerate(lines, 1):
        text = " ".join(filter(None, map(str.strip, _GAP.split(line))))
        parsed = parser.parse(text, name, number)
        if parsed is None:
            empty.append(number)
        yield write(parsed or _PLACEHOLDER, number, enhanced=False)
    if empty:
        cause = "empty lines, each kept as the one word _"
        log.warning("%s: %s, the first at %s, line %d", cause, f"{len(empty):,}", name, empty[0])


class UDPipe:
    def __init__(self, path: StrPath, tokenized: bool) -> None:
        require_extra("parse", "ufal.udpipe")
        import ufal.udpipe as udpipe

        if not Path(path).is_file():
            raise InputError("there is no such file", path)
        self._udpipe, self._path = udpipe, path
        # UDPipe ends the whole process on some other files.
        is_model = first_bytes(path, len(_MODEL_START)) == _MODEL_START
        self._model: Any = udpipe.Model.load(os.fspath(path)) if is_model else None
        if self._model is None:
            raise InputError("this is no UDPipe 1 model", path)
        # A presegmented line stays one sentence, whatever full stops it holds.
        self._tokenizer = (
            None if tokenized else self._model.newTokenizer("presegmented;normalized_spaces")
        )
        if self._tokenizer is None and not tokenized:
            raise InputError("this model has no tokenizer; give --tokenized text", path)

    def parse(self, text: str, name: str, line: int) -> Structure | None:
        # Tokenizing is slow, so a long line is tried in ever longer starts.
        end = 0
        while end < len(text):
            end = 2 * end or _FIRST_TRY
            sentence = self._tokenized(text[:end])
            if len(sentence.words) - 1 > MAX_NODES:
                cause = f"this line has more than {MAX_NODES:,} words, which is the limit"
                raise InputError(cause, name, line)
        if not text or sentence.empty():
            return None
        self._run(self._model.tag, sentence)
        self._run(self._model.parse, sentence)
        return _structure(sentence, text)

    def _tokenized(self, text: str) -> Any:
        sentence = self._udpipe.Sentence()
        if self._tokenizer is None:
            for word in text.split(" "):
                sentence.addWord(word)
        else:
            self._tokenizer.setText(text)
            self._tokenizer.nextSentence(sentence, self._udpipe.ProcessingError())
        return sentence

    def _run(self, stage: Any, sentence: Any) -> None:
        error = self._udpipe.ProcessingError()
        if not stage(sentence, self._model.DEFAULT, error):
            raise InputError(f"UDPipe cannot parse with this model: {error.message}", self._path)


def _structure(sentence: Any, text: str) -> Structure:
    words = list(sentence.words)[1:]
    nodes = [
        Node(
            word.form if word.lemma in ("", "_") else word.lemma,
            word.head - 1,
            word.deprel or "_",
            None if word.upostag in ("", "_") else word.upostag,
            read_bundle(feats_to_bundle(word.feats)),
            word.form,
            word.getSpaceAfter(),
            xpos=word.xpostag,
        )
        for word in words
    ]
    for token in sentence.multiwordTokens:
        first, last = token.idFirst - 1, token.idLast - 1
        nodes[first] = nodes[first]._replace(token=token.form, token_size=last - first + 1)
        nodes[last] = nodes[last]._replace(space_after=token.getSpaceAfter())
    top, *others = (place for place, node in enumerate(nodes) if node.head == TOP)
    nodes[top] = nodes[top]._replace(relation="root")
    for place in others:
        nodes[place] = nodes[place]._replace(head=top, relation="REST")
    return Structure(tuple(nodes), text=text, fragment=bool(others))
