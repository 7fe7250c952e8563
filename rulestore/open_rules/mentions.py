"""The nodes of one side by type, and all that a candidate could mention of each type."""

from collections import Counter, defaultdict
from collections.abc import Collection, Sequence

import numpy as np
import polars as pl

from rulestore.open_rules.constraints import MentionForm
from rulestore.open_rules.rules import Mention
from rulestore.structures import IntArray, Treebank, read_bundle

_TYPE = ["lemma", "pos", "features"]


class Mentions:
    def __init__(
        self,
        side: Treebank,
        concurrent: Sequence[MentionForm],
        ignored: Collection[str],
        min_count: int,
    ) -> None:
        types = side.nodes.select(_TYPE).unique(maintain_order=True).with_row_index("type")
        typed = side.nodes.join(types, _TYPE, "left", nulls_equal=True, maintain_order="left")
        self.type_of_node: IntArray = typed["type"].to_numpy().astype(np.int64)
        self._frequencies = np.bincount(self.type_of_node).tolist()
        self._types = [
            Mention(lemma, pos, read_bundle(features))
            for lemma, pos, features in types.select(_TYPE).iter_rows()
        ]
        self._mentionable = [
            each._replace(features=tuple(f for f in each.features if f[0] not in ignored))
            for each in self._types
        ]
        self._concurrent, self._min_count = concurrent, min_count
        self._numbers: dict[Mention, int] = {}
        self._by_form: dict[MentionForm, pl.DataFrame] = {}

    def listed(self) -> list[Mention]:
        """The mentions by number."""
        return list(self._numbers)

    def types_with(self, required: Mention) -> list[int]:
        return [number for number, each in enumerate(self._types) if _holds(each, required)]

    def table(self, forms: Sequence[MentionForm]) -> pl.DataFrame:
        """A row for each type and each mention, in one of the forms, that is true of it.

        Two linked nodes meet the concurrent constraints when their `concurrence` is the same.
        """
        for form in forms:
            if form not in self._by_form:
                self._by_form[form] = self._in_form(form)
        return pl.concat(self._by_form[form] for form in forms).unique(maintain_order=True)

    def _in_form(self, form: MentionForm) -> pl.DataFrame:
        found = [list(form.mentions(each)) for each in self._mentionable]
        if form.others is None:
            # All the features of one node may be some of the features of another.
            alike: defaultdict[object, dict[Mention, None]] = defaultdict(dict)
            for mentions in filter(None, found):
                alike[mentions[0][:2]][mentions[0]] = None
            within = {
                whole: [part for part in group if _holds(whole, part)]
                for group in alike.values()
                for whole in group
            }
            found = [within[mentions[0]] if mentions else [] for mentions in found]
        counts: Counter[Mention] = Counter()
        for mentions, frequency in zip(found, self._frequencies, strict=True):
            for mention in mentions:
                counts[mention] += frequency
        kept = {
            mention: (self._number(mention), self._concurrence(mention), mention.size)
            for mention, count in counts.items()
            if count >= self._min_count
        }
        rows = [
            (number, *kept[mention])
            for number, mentions in enumerate(found)
            for mention in mentions
            if mention in kept
        ]
        schema = {"type": pl.Int32, "mention": pl.Int32, "concurrence": pl.Int64, "size": pl.Int32}
        return pl.DataFrame(rows, schema, orient="row")

    def _number(self, mention: Mention) -> int:
        return self._numbers.setdefault(mention, len(self._numbers))

    def _concurrence(self, mention: Mention) -> int:
        return hash(tuple(form.is_in(mention) for form in self._concurrent))


def _holds(node: Mention, mention: Mention) -> bool:
    return (
        mention.lemma in (None, node.lemma)
        and mention.pos in (None, node.pos)
        and all(feature in node.features for feature in mention.features)
    )
