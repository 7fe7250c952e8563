"""Every command that writes to a store, with small stores and files to run it on."""

import lzma
import shutil
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

from rulestore import RuleStore, copy_sample

_RELEASED = Path(__file__).parents[1] / "tests" / "store" / "released" / "0004.duckdb.xz"
_SAMPLE = "de.conllu en.conllu --links de-en.links"
_DEV = "dev.de.conllu dev.en.conllu"
_SMALL_PAIRS = 20


class Write(NamedTuple):
    #: The store that it starts from, if any.
    store: str | None
    #: Without that store, which is its first argument.
    command: str
    #: From 1 to 3: a slow command is killed less often.
    weight: int = 3


WRITES = {
    "train": Write("trained", "train --target-text dev.en.conllu", 1),
    "tune": Write("trained", f"tune {_DEV} --rounds 1 --max-pairs 2", 1),
    "select": Write("plain", "select --max-pairs 30", 1),
    "upgrade": Write("released", "upgrade", 2),
    "a first import": Write(None, f"import {_SAMPLE}"),
    "a first import of a store": Write(None, "import trained"),
    "import into a store": Write("plain", f"import {_SAMPLE} --corpus more"),
    "import that aligns": Write("plain", f"import {_DEV}", 1),
    "import into a trained store": Write("trained", f"import {_SAMPLE} --corpus more", 2),
    "import --replace": Write("plain", f"import {_SAMPLE} --corpus lfg --replace"),
    "import of a store": Write("plain", "import trained"),
    "import of packed text": Write("plain", "import packed.pl"),
    "import of Parquet": Write("plain", "import parts --corpus more", 1),
    "import --parts": Write(None, f"import {_SAMPLE} --parts", 2),
    "import --parts --replace": Write("parts", f"import {_SAMPLE} --parts --replace", 2),
    "link": Write("trained", "link 1 --remove 0-0", 2),
    "set-languages": Write("plain", "set-languages de deu eng"),
    "remove": Write("plain", "remove de"),
    "remove from a trained store": Write("trained", "remove small", 2),
    "compact": Write("loose", "compact"),
    "induce": Write("plain", "induce", 2),
    "import-selected": Write("trained", "import-selected rules.txt"),
    "pin": Write("trained", "pin words.txt"),
    "unpin": Write("trained", "unpin --all"),
}


def prepare(folder: Path) -> None:
    """Makes the stores and the files that `WRITES` names."""
    copy_sample(folder)
    with chdir(folder):
        Path("released").write_bytes(lzma.decompress(_RELEASED.read_bytes()))
        Path("words.txt").write_text("Hund\thound\nKatze\tkitten\n")
        Path("pins.txt").write_text("Buch -> volume\n")
        Path("rules.txt").write_text("@SOURCE:\nHund\n@TARGET:\nhound\n")
        small = {"de.conllu": "\n\n", "en.conllu": "\n\n", "de-en.links": "\n"}
        for name, end in small.items():
            first = Path(name).read_text("utf-8").split(end)[:_SMALL_PAIRS]
            Path(f"small.{name}").write_text(end.join([*first, ""]), "utf-8")

        with RuleStore("parts") as store:
            store.import_corpus("de.dsynts", "en.dsynts", "dsynts.links", parts=True)
        with RuleStore("plain") as store:
            store.import_corpus("de.conllu", "en.conllu", "de-en.links")
            store.import_corpus("de.pl", "en.pl", "xle.links", corpus="lfg")
        with RuleStore(shutil.copy("plain", "loose")) as store:
            store.remove("de")
        with RuleStore("trained") as store:
            store.import_corpus(*(f"small.{name}" for name in small), corpus="small")
            store.import_corpus("de.dsynts", "en.dsynts", "dsynts.links", corpus="dsynts")
            store.export("packed.pl", "packed")
            store.train()
            store.pin("pins.txt")
