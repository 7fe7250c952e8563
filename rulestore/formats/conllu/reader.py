"""Reads CoNLL-U a block at a time, in columns: no Python object is made for a clean line."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, starmap

import numpy as np
import polars as pl

from rulestore.formats.batches import FAILED_PARSE, whole_structures
from rulestore.formats.conllu import notes
from rulestore.formats.conllu.columns import STANDARD
from rulestore.formats.conllu.fields import feats_to_bundle, misc_annotations
from rulestore.formats.conllu.lines import last_sentence_end, shortened, split_lines
from rulestore.formats.conllu.sentences import Sentences
from rulestore.formats.conllu.spacing import spaces_after
from rulestore.formats.limits import TOO_MANY_NODES
from rulestore.structures import (
    EDGE_SCHEMA,
    MAX_NODES,
    NODE_SCHEMA,
    TOP,
    BoolArray,
    IntArray,
    Treebank,
    ranked,
)

_TOKEN_SCHEMA = pl.Schema(
    {"form": pl.String, "misc": pl.String, "word": pl.Int64, "size": pl.Int64}
)
_NOT_PARSED = (
    "no word has a relation, so the text is not parsed; "
    "run a dependency parser on it, such as `rulestore parse`"
)
_WORDS_WITHHELD = (
    "the sentence has no words: every FORM and LEMMA is _, "
    "as in a treebank that is published without its text"
)


def read(blocks: Iterable[bytes], name: str) -> Iterator[Treebank]:
    layout = STANDARD
    texts = whole_structures(blocks, name, last_sentence_end)
    for text, line in chain.from_iterable(starmap(shortened, texts)):
        lines, faults, layout = split_lines(text, layout)
        if len(treebank := _Block(lines, faults, name, line).treebank()):
            yield treebank


class _Block:
    """Whole sentences. A row is a line of the block, and a word is a line with an integer ID."""

    def __init__(
        self, lines: pl.DataFrame, faults: dict[int, str], name: str, first_line: int
    ) -> None:
        self._lines, self._name, self._first_line = lines, name, first_line
        numbers = _integers(lines["id"])
        self._groups = groups = Sentences(lines, numbers)
        self._first_rows, self._sentence_of_row = groups.first_rows, groups.of_row
        #: The first fault of each sentence, as (row, cause).
        self._faults: dict[int, tuple[int, str]] = {}
        self._refuse(np.array(list(faults), np.int64), lambda place, row: faults[row])
        self._refuse(groups.torn_rows, lambda *_: "a blank line stands inside the sentence")
        self._refuse(
            groups.run_on_rows, lambda *_: "the IDs start again; is a blank line missing before it?"
        )

        self._rows = np.flatnonzero(numbers >= 0)
        self._other_rows = groups.other_rows
        self._words = self._lines.filter(pl.Series(numbers >= 0))
        self._sentence = self._sentence_of_row[self._rows]
        self._sizes = np.bincount(self._sentence, minlength=len(self._first_rows))
        self._starts = np.cumsum(self._sizes) - self._sizes
        self._number = np.arange(len(self._rows)) - self._starts[self._sentence]
        self._ids = numbers[self._rows]

    def treebank(self) -> Treebank:
        tokens = self._multiword_tokens()
        self._check_ids()
        self._check_content()
        given_heads = self._given_heads()
        edges = self._extra_edges(given_heads)
        heads, is_rest = self._tree(given_heads)
        nodes = self._nodes(heads, is_rest, tokens)
        nodes, edges = notes.restore(self._words["misc"], self._sentence, nodes, edges)
        sentences = self._sentences(is_rest)
        if self._faults:
            failed = sentences["problem"].is_not_null().to_numpy()
            nodes = nodes.filter(pl.Series(~failed[self._sentence]))
            edges = edges.filter(pl.Series(~failed[edges["sentence"].to_numpy()]))
        treebank = Treebank(sentences, nodes, edges)
        # Comments that name no sentence, such as a licence, are no structure.
        real = (sentences["size"] > 0) | sentences["problem"].is_not_null()
        return treebank if real.all() else treebank.take(np.flatnonzero(real.to_numpy()))

    def _refuse(self, rows: IntArray, cause: Callable[[int, int], str]) -> None:
        """Fail the sentences of these rows. `cause` gets a row's place in `rows`, and the row."""
        if not len(rows):
            return
        sentences, places = np.unique(self._sentence_of_row[rows], return_index=True)
        for sentence, place in zip(sentences.tolist(), places.tolist(), strict=True):
            if sentence not in self._faults:
                self._faults[sentence] = (int(rows[place]), cause(place, int(rows[place])))

    def _field(self, row: int, column: str) -> str:
        return repr((self._lines[column][row] or "")[:40])

    def _check_ids(self) -> None:
        wrong = np.flatnonzero(self._ids != self._number + 1)

        def cause(place: int, row: int) -> str:
            found, wanted = self._ids[wrong[place]], self._number[wrong[place]] + 1
            return f"expected the ID {wanted}, found {found}"

        self._refuse(self._rows[wrong], cause)
        self._refuse(self._first_rows[self._sizes > MAX_NODES], lambda *_: TOO_MANY_NODES)
        nameless = (self._words["form"].is_null() & self._words["lemma"].is_null()).to_numpy()
        self._refuse(self._rows[nameless], lambda *_: "FORM and LEMMA are both empty")

    def _check_content(self) -> None:
        # The first word nearly always shows that its sentence is sound.
        firsts = self._words[["form", "deprel"]][self._starts[self._sizes > 0]]
        if not any(column.has_nulls() or (column == "_").any() for column in firsts):
            return

        def lack(*columns: str) -> BoolArray:
            filled = self._words.select(pl.any_horizontal(pl.col(columns) != "_").fill_null(False))
            counts = np.bincount(self._sentence, filled.to_series(), len(self._sizes))
            return (counts == 0) & (self._sizes > 0)

        # One word alone needs no relation, and `_` alone stands in for an empty line.
        several, unparsed = self._sizes > 1, lack("deprel")
        if not unparsed[self._sizes > 0].all():
            unparsed &= several
        self._refuse(self._rows[self._starts[unparsed]], lambda *_: _NOT_PARSED)
        if (withheld := several & lack("form", "lemma")).any():
            withheld &= ~self._groups.have(notes.TEXT)
            self._refuse(self._rows[self._starts[withheld]], lambda *_: _WORDS_WITHHELD)

    def _given_heads(self) -> IntArray:
        """HEAD, with 0 in the place of any that is refused."""
        heads = _integers(self._words["head"])
        self._refuse(
            self._rows[heads < 0],
            lambda _, row: (
                f"HEAD is {self._field(row, 'head')}, not a word's number; is the sentence parsed?"
            ),
        )
        outside = heads > self._sizes[self._sentence]
        self._refuse(
            self._rows[outside],
            lambda _, row: (
                f"HEAD {self._lines['head'][row]} is out of range: the sentence has "
                f"{self._sizes[self._sentence_of_row[row]]} words"
            ),
        )
        heads[outside | (heads < 0)] = 0
        # spaCy makes the root its own head.
        if len(own := np.flatnonzero(heads == self._number + 1)):
            labels = self._words["deprel"].gather(own).str.to_lowercase()
            heads[own[labels.eq_missing("root").to_numpy()]] = 0
        return heads

    def _tree(self, given: IntArray) -> tuple[IntArray, BoolArray]:
        """Heads counted from 0, and which words are roots after their sentence's first."""
        roots = np.flatnonzero(given == 0)
        later = np.diff(self._sentence[roots], prepend=-1) == 0
        tops = np.zeros(len(self._sizes), np.int64)
        tops[self._sentence[roots[~later]]] = self._number[roots[~later]]
        heads, is_rest = given - 1, np.zeros(len(given), np.bool_)
        heads[roots[later]] = tops[self._sentence[roots[later]]]
        is_rest[roots[later]] = True

        # Each pass doubles the distance climbed, so a word that reaches no top lands on a cycle.
        above = np.where(heads == TOP, np.arange(len(heads)), heads + self._starts[self._sentence])
        for _ in range(int(min(self._sizes.max(initial=0), MAX_NODES)).bit_length()):
            above = above[above]
        self._refuse(
            self._rows[np.unique(above[heads[above] != TOP])],
            lambda _, row: f"the heads form a cycle through word {self._lines['id'][row]}",
        )
        return heads, is_rest

    def _multiword_tokens(self) -> pl.DataFrame:
        """For each range such as 3-4: its first word in the block, its size, FORM and MISC."""
        if not len(self._other_rows):
            return pl.DataFrame(schema=_TOKEN_SCHEMA)
        others = self._lines[self._other_rows]
        known = others["id"].str.contains(r"^[0-9]{1,9}[-.][0-9]{1,9}$").to_numpy()
        self._refuse(
            self._other_rows[~known],
            lambda _, row: f"the ID {self._field(row, 'id')} is no number, range or empty node",
        )
        is_range = known & others["id"].str.contains("-", literal=True).to_numpy()
        rows, others = self._other_rows[is_range], others.filter(pl.Series(is_range))
        bounds = others["id"].str.split_exact("-", 1).struct.unnest()
        first, last = (_integers(column) for column in bounds)
        sentence = self._sentence_of_row[rows]
        word, size = self._starts[sentence] + first - 1, last - first + 1
        sound = (first >= 1) & (size >= 1) & (last <= self._sizes[sentence])
        sound[1:] &= (sentence[1:] != sentence[:-1]) | (first[1:] > last[:-1])
        self._refuse(
            rows[~sound],
            lambda _, row: f"the range {self._lines['id'][row]} does not fit the sentence's words",
        )
        tokens = others.select(pl.col("form").fill_null("_"), "misc")
        tokens = tokens.with_columns(word=pl.Series(word), size=pl.Series(size))
        return tokens.filter(pl.Series(sound))

    def _extra_edges(self, given_heads: IntArray) -> pl.DataFrame:
        if not (self._words["deps"] != "_").any():
            return pl.DataFrame(schema=EDGE_SCHEMA)
        items = (
            self._words.select(pl.col("deps"))
            .with_row_index("word")
            .filter(pl.col("deps") != "_")
            .with_columns(pl.col("deps").str.split("|"))
            .explode("deps")
            .select("word", pl.col("deps").str.splitn(":", 2).struct.rename_fields(["head", "rel"]))
            .unnest("deps")
        )
        word, head = items["word"].to_numpy(), _integers(items["head"])
        # An edge from an empty node is none, and a bare number is CoNLL-X's PHEAD.
        from_empty = items["head"].str.contains(r"^[0-9]+\.[0-9]+$").to_numpy()
        wrong = ((head < 0) & ~from_empty) | (head > self._sizes[self._sentence[word]])
        self._refuse(
            self._rows[word[wrong]],
            lambda _, row: f"DEPS {self._field(row, 'deps')} names a head that is no word here",
        )
        labelled = (items["rel"].fill_null("") != "").to_numpy()
        extra = np.flatnonzero(labelled & ~wrong & (head > 0) & (head != given_heads[word]))
        word = word[extra]
        columns = [self._sentence[word], head[extra] - 1, self._number[word], items["rel"][extra]]
        edges = pl.DataFrame(dict(zip(EDGE_SCHEMA, columns, strict=True))).cast(EDGE_SCHEMA)
        return edges.unique().sort("sentence", "dependent", "head", "relation")

    def _nodes(self, heads: IntArray, is_rest: BoolArray, tokens: pl.DataFrame) -> pl.DataFrame:
        form, lemma = pl.col("form"), pl.col("lemma")
        first, size = tokens["word"].to_numpy(), tokens["size"].to_numpy()
        texts = self._groups.comment("text")
        space_after = spaces_after(self._words, tokens, self._sentence, texts)
        token_size = np.zeros(len(heads), np.int32)
        token_size[first] = size
        nothing = self._words["form"].clear(len(heads))
        feats, places = ranked(self._words["feats"].fill_null("_"))
        return self._words.select(
            lemma=pl.when(lemma != "_").then(lemma).otherwise(form.fill_null("_")),
            head=pl.Series(heads, dtype=pl.Int32),
            relation=pl.when(pl.Series(heads == TOP))
            .then(pl.lit("root"))
            .when(pl.Series(is_rest))
            .then(pl.lit("REST"))
            .otherwise(pl.col("deprel").fill_null("_")),
            pos=pl.when(pl.col("upos") != "_").then("upos"),
            features=pl.Series([*map(feats_to_bundle, feats)], dtype=pl.String).gather(places),
            form=pl.when((form != "_") | (lemma == "_")).then(form),
            space_after=pl.Series(space_after),
            token=nothing.clone().scatter(first, tokens["form"]) if len(first) else nothing,
            token_size=pl.Series(token_size),
            arguments=nothing,
            xpos=pl.when(pl.col("xpos") != "_").then("xpos"),
            **misc_annotations(self._words["misc"]),
        ).cast(NODE_SCHEMA)

    def _sentences(self, is_rest: BoolArray) -> pl.DataFrame:
        count, comment = len(self._sizes), self._groups.comment
        have_words = self._sizes > 0
        wordless = self._first_rows[self._groups.announced(have_words) & ~have_words]
        self._refuse(wordless, lambda *_: f"the sentence has no words: {FAILED_PARSE}")
        self._refuse(
            self._other_rows[self._sizes[self._sentence_of_row[self._other_rows]] == 0],
            lambda *_: "the sentence has no word with an integer ID",
        )
        fragment = comment("fragment").eq_missing("yes").to_numpy(writable=True)
        fragment[self._sentence[is_rest]] = True
        sizes, rows = self._sizes.copy(), self._first_rows.copy()
        problem: list[str | None] = [None] * count
        for sentence, (row, cause) in self._faults.items():
            sizes[sentence], rows[sentence], problem[sentence] = 0, row, cause
        return pl.DataFrame(
            {
                "id": comment(notes.ID, "sent_id"),
                "text": comment(notes.TEXT, "text"),
                "fragment": fragment,
                "size": sizes.astype(np.int32),
                "file": pl.repeat(self._name, count, dtype=pl.String, eager=True),
                "line": rows + self._first_line,
                "problem": pl.Series(problem, dtype=pl.String),
                "parallel_id": comment("parallel_id"),
            }
        )


def _integers(texts: pl.Series) -> IntArray:
    """Each text as a number, or -1 where it is none."""
    return texts.cast(pl.UInt32, strict=False).cast(pl.Int64).fill_null(-1).to_numpy(writable=True)
