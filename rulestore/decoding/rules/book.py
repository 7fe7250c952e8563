"""All that the decoder reads of a store: by root, through indexes, in batches, and cached."""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import numpy.typing as npt
import polars as pl

from rulestore.decoding.rules.index import DEPENDENTS, IDENTITY
from rulestore.models.habits import Habits
from rulestore.models.lexical.candidates import RULE_COLUMNS, Insertions, by_wording
from rulestore.open_rules.notation import read_open_rule
from rulestore.open_rules.rules import TransferRule
from rulestore.packing import PackedRules
from rulestore.store import Corpus, Reader, list_corpora, read_packed
from rulestore.store.connections import sql_text

FrameRows = npt.NDArray[np.int32]

#: Few enough that their rows stay under the number for which DuckDB still uses an index.
_PER_QUERY = 1_000
_CACHED_FRAMES, _CACHED_WORDINGS = 20_000, 100_000
#: The most stored sentences to read for one key.
_MOST_SENTENCES = 12
_HABIT_PAIRS = 3_000
_PIN_COLUMNS = ["source_lemma", "open_rule_id", "lhs", "rhs", "origin"]
_COLUMNS = ", ".join(dict.fromkeys(RULE_COLUMNS + _PIN_COLUMNS))
#: The lemmas that are not in lower case, with or without a first capital.
_ODD_SPELLINGS = """
    SELECT DISTINCT source_lemma
    FROM (SELECT source_lemma, lower(source_lemma) AS root FROM open_rules)
    WHERE source_lemma <> root AND source_lemma <> upper(root[1]) || root[2:]
"""


class Pin(NamedTuple):
    open_rule_id: int
    rule: TransferRule
    is_banned: bool


def rules_query(lemmas: Iterable[str]) -> str:
    listed = ",".join(map(sql_text, lemmas))
    return f"SELECT {_COLUMNS} FROM open_rules WHERE source_lemma IN ({listed})"


def frames_query(frames: Iterable[int]) -> str:
    return f"SELECT frame, occurrences FROM rule_frames WHERE frame IN ({_listed(frames)})"


def sentences_query(keys: Iterable[int]) -> str:
    return f"SELECT key, packed_rule_id FROM sentence_keys WHERE key IN ({_listed(keys)})"


class RuleBook:
    """For one state of a store. Thread-safe."""

    def __init__(self, store: Reader) -> None:
        self.store = store
        self._lock = threading.RLock()
        self._frames: OrderedDict[int, FrameRows] = OrderedDict()
        self._habits: Habits | None = None
        free = store.frame(f"SELECT {_COLUMNS} FROM open_rules WHERE source_lemma IS NULL")
        linked = store.value(
            "SELECT sum(list_sum(uses)) FROM open_rules WHERE target_lemma IS NOT NULL"
        )
        self._insertions = Insertions.of(by_wording(free), linked or 0)
        self._pins: dict[str | None, list[Pin]] = {}
        self._keep_pins(free)
        self._pulled, self._wordings = set[str](), by_wording(free.clear())
        self._odd = store.frame(_ODD_SPELLINGS).to_series()
        self._odd_roots = self._odd.str.to_lowercase()

    @cached_property
    def corpora(self) -> list[Corpus]:
        return list_corpora(self.store)

    def insertions(self) -> Insertions:
        return self._insertions

    def wordings(self, roots: pl.Series) -> pl.DataFrame:
        with self._lock:
            self._pull(self._spellings(roots))
            return self._wordings

    def pins(self, lemmas: pl.Series) -> list[Pin]:
        """Those that these lemmas may match. Their wordings come with the same query."""
        wanted = set(lemmas)
        with self._lock:
            self._pull(wanted | self._spellings(lemmas.str.to_lowercase()))
            return [pin for lemma in (None, *wanted) for pin in self._pins.get(lemma, ())]

    def frames(self, widths: Mapping[int, int]) -> dict[int, FrameRows]:
        """The rows of each frame, given its number of dependents, sorted by identity."""
        with self._lock:
            blobs: dict[int, list[bytes]] = {
                frame: [] for frame in widths if frame not in self._frames
            }
            for query in _queries(frames_query, blobs):
                for frame, blob in self.store.rows(query):
                    blobs[frame].append(blob)
            for frame, parts in blobs.items():
                rows = np.frombuffer(b"".join(sorted(parts)), "<i4").reshape(
                    -1, DEPENDENTS + widths[frame]
                )
                self._frames[frame] = (
                    rows[np.argsort(rows[:, IDENTITY], kind="stable")] if len(rows) > 1 else rows
                )
            found = {frame: self._frames[frame] for frame in widths}
            for frame in widths:
                self._frames.move_to_end(frame)
            while len(self._frames) > _CACHED_FRAMES:
                self._frames.popitem(last=False)
            return found

    def sentences(self, keys: Iterable[int]) -> dict[int, list[int]]:
        """The newest pairs with each key."""
        found: dict[int, list[int]] = {}
        for query in _queries(sentences_query, keys):
            for key, packed_rule_id in self.store.rows(query):
                found.setdefault(key, []).append(packed_rule_id)
        return {key: sorted(ids)[-_MOST_SENTENCES:] for key, ids in found.items()}

    def packed(self, ids: Iterable[int]) -> PackedRules:
        return read_packed(self.store, ids)

    def habits(self) -> Habits:
        with self._lock:
            if self._habits is None:
                names = self.store.value("SELECT names FROM followed_corpora")
                ids = [each.pairs for each in self.corpora if each.name in names]
                step = sum(map(len, ids)) // _HABIT_PAIRS + 1
                self._habits = Habits(
                    self.packed(n for own in ids for n in own[::step]).pairs.target
                )
            return self._habits

    def _spellings(self, roots: pl.Series) -> set[str]:
        """Roots are in lower case, and the index knows lemmas only as they are written."""
        texts = set(roots)
        odd = self._odd.filter(self._odd_roots.is_in(roots.implode()))
        return {*texts, *(each[:1].upper() + each[1:] for each in texts), *odd}

    def _pull(self, lemmas: set[str]) -> None:
        if len(self._wordings) + len(self._pulled) > _CACHED_WORDINGS:
            self._pulled, self._wordings = set(), self._wordings.clear()
            self._pins = {None: self._pins.get(None, [])}
        missing = sorted(each for each in lemmas - self._pulled if "\0" not in each)
        if parts := [self.store.frame(query) for query in _queries(rules_query, missing)]:
            rules = pl.concat(parts)
            self._keep_pins(rules)
            self._wordings = pl.concat([self._wordings, by_wording(rules)], rechunk=True)
            self._pulled.update(missing)

    def _keep_pins(self, rules: pl.DataFrame) -> None:
        pins = rules.filter(pl.col("origin") != "induced")
        for lemma, number, lhs, rhs, origin in pins[_PIN_COLUMNS].iter_rows():
            rule = read_open_rule(f"{lhs} -> {rhs}", f"{self.store.path}: open rule {number}")
            self._pins.setdefault(lemma, []).append(Pin(number, rule, origin == "banned"))


def _queries(query: Callable[[list[Any]], str], items: Iterable[object]) -> Iterable[str]:
    unread = iter(items)
    while some := list(islice(unread, _PER_QUERY)):
        yield query(some)


def _listed(numbers: Iterable[int]) -> str:
    return ",".join(f"{number:d}" for number in numbers)
