"""Plain text to CoNLL-U."""

from collections.abc import Iterator

from rulestore.formats.text import display_name, read_lines
from rulestore.formats.udpipe import UDPipe, parse_lines
from rulestore.runtime.arguments import checked
from rulestore.runtime.files import StrPath


@checked
def parse(
    model: StrPath, text: StrPath, *, tokenized: bool = False, encoding: str | None = None
) -> Iterator[str]:
    """Stream the CoNLL-U of each line of a file, or of standard input for `-`.

    With `tokenized`, the words are what the spaces divide, and the model needs no tokenizer.
    """
    return parse_lines(UDPipe(model, tokenized), read_lines(text, encoding), display_name(text))
