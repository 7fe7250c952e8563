"""Each format says how it is known and written. A new one is one file, and one name in a list."""

import subprocess
import sys
from pathlib import Path

import pytest

from rulestore import InputError
from rulestore.formats.registry import format_named
from rulestore.runtime import choices
from tests.formats.cases import GERMAN, parsed

NAMES = 'FormatName = Literal["conllu", "xle", "dsynts"'
CHAIN = r"""
from rulestore.formats.batches import Reading
from rulestore.formats.registry import StructureFormat
from rulestore.structures import Node, Structure

def read(blocks, name):
    for line, text in enumerate(b"".join(blocks).decode().splitlines(), 1):
        nodes = [Node(lemma, head=n - 1) for n, lemma in enumerate(text.split(" > "))]
        yield Reading(Structure(nodes), name, line)

def write(structure, number):
    return " > ".join(structure.nodes[n].lemma for n in structure.preorder()) + "\n"

FORMAT = StructureFormat("Chain", read, write, opens=lambda start: b" > " in start.first_line)
"""
# The working folder's two files count as if they stood in the packages.
SESSION = """
import sys, rulestore.runtime
rulestore.runtime.__path__.insert(0, ".")
import rulestore.formats
rulestore.formats.__path__.append(".")
from rulestore.cli import main
for command in sys.argv[1:]:
    sys.argv = ["rulestore", *command.split()]
    try:
        main()
    except SystemExit as end:
        assert not end.code, command
"""


def test_a_new_format_is_detected_imported_and_printed(tmp_path):
    files = {
        "choices.py": Path(choices.__file__).read_text("utf-8").replace(NAMES, NAMES + ', "chain"'),
        "chain.py": CHAIN,
        "de": "schlafen > Hund\nbellen > Katze\n",
        "en": "sleep > dog\nbark > cat\n",
        "links": "0-0 1-1\n" * 2,
        "input": "bellen > Hund\n",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text, "utf-8")
    commands = [
        "import store de en --links links --target-format chain",
        "select store",
        "translate store input --using baseline --to chain",
    ]
    done = subprocess.run(
        [sys.executable, "-c", SESSION, *commands], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout.endswith("\nbark > dog\n"), done.stderr


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("conllu", "# one\n# two\n"),
        ("dsynts", "# one\n# two\n"),
        ("xle", "% -*- coding: utf-8 -*-\n% one\n% two\n"),
    ],
)
def test_comments_change_neither_a_structure_nor_how_its_file_is_known(name, start):
    format = format_named(name)
    text = format.write(parsed(GERMAN)[0], 1)
    commented = format.add_comments(text, ["one", "two"])
    assert commented.startswith(start)
    assert parsed(commented) == parsed(text)


def test_links_under_comments_are_no_trees_of_one_word():
    with pytest.raises(InputError, match="line 2: this is a links file"):
        parsed("# sent_id = 1\n0-0\n# sent_id = 2\n1-0\n")
