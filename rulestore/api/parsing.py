"""Plain text to CoNLL-U with the user's own UDPipe model: one structure for each line."""

from __future__ import annotations

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rulestore.errors import InputError
from rulestore.extras import require_extra
from rulestore.files import StrPath
from rulestore.formats import read_lines
from rulestore.formats.comments import spell_comments
from rulestore.formats.text import display_name
from rulestore.reporting import log
from rulestore.structures import MAX_NODES

#: What an empty line becomes. Leaving it out would put two sides out of step.
_PLACEHOLDER = "1\t_\t_\tX\t_\t_\t0\troot\t_\t_\n\n"
_CONTROL = re.compile(r"[\x00-\x1f\x7f]")


def parse(
    model: StrPath, text: StrPath, *, tokenized: bool = False, encoding: str | None = None
) -> Iterator[str]:
    """Stream the CoNLL-U of each line of a file, or of standard input for `-`.

    With `tokenized`, the words are what the spaces divide, and the model needs no tokenizer.
    """
    parser = _Parser(model, tokenized)
    return _parse_lines(parser, read_lines(text, encoding), display_name(text))


def _parse_lines(parser: _Parser, lines: Iterator[str], name: str) -> Iterator[str]:
    empty = []
    for number, line in enumerate(lines, 1):
        sentence = " ".join(_CONTROL.sub(" ", line).split())
        rows = parser.parse(sentence, name, number) if sentence else None
        if rows is None:
            empty.append(number)
        yield spell_comments(str(number), sentence, False) + (rows or _PLACEHOLDER)
    if empty:
        cause = "empty lines, each kept as the one word _"
        log.warning("%s: %s, the first at %s, line %d", cause, f"{len(empty):,}", name, empty[0])


class _Parser:
    def __init__(self, path: StrPath, tokenized: bool) -> None:
        require_extra("parse", "ufal.udpipe")
        import ufal.udpipe as udpipe

        if not Path(path).is_file():
            raise InputError("there is no such file", path)
        self._udpipe, self._path = udpipe, path
        self._model = udpipe.Model.load(os.fspath(path))
        if self._model is None:
            raise InputError("this is no UDPipe 1 model", path)
        # A presegmented line stays one sentence, whatever full stops it holds.
        self._reader = (
            udpipe.InputFormat.newHorizontalInputFormat()
            if tokenized
            else self._model.newTokenizer("presegmented;normalized_spaces")
        )
        if self._reader is None:
            raise InputError("this model has no tokenizer; give --tokenized text", path)
        self._writer = udpipe.OutputFormat.newConlluOutputFormat()

    def parse(self, text: str, name: str, line: int) -> str | None:
        """The word lines of one sentence, with the empty line after them."""
        sentence, error = self._udpipe.Sentence(), self._udpipe.ProcessingError()
        self._reader.setText(text)
        if not self._reader.nextSentence(sentence, error):
            return None
        if (words := len(sentence.words) - 1) > MAX_NODES:
            cause = f"this line has {words:,} words, and a sentence may have {MAX_NODES:,}"
            raise InputError(cause, name, line)
        self._run(self._model.tag, sentence, error)
        self._run(self._model.parse, sentence, error)
        sentence.comments.clear()
        return str(self._writer.writeSentence(sentence))

    def _run(self, stage: Any, sentence: Any, error: Any) -> None:
        if not stage(sentence, self._model.DEFAULT, error):
            raise InputError(f"UDPipe cannot parse with this model: {error.message}", self._path)
