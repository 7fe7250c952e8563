"""Rules by root, the counts of any one rule, and the rules of one pair."""

from collections.abc import Iterator
from itertools import islice

import polars as pl

from rulestore import store
from rulestore.api.handle import Handle, Names, as_stored, require_at_least
from rulestore.features import safe_features, serialize_abstracted, serialize_types_abstracted
from rulestore.packing import Constraint, Rule, RuleText, Unpacker, read_rule, serialize
from rulestore.store.languages import named_alike

_CONSTRAINT_SCHEMA = pl.Schema(
    zip(
        Constraint._fields,
        [pl.String, pl.Int32, pl.String, pl.String, pl.String, pl.Boolean, pl.String],
        strict=True,
    )
)


class UnpackedRule:
    """One rule of a packed rule. `str` gives it in the rule notation."""

    def __init__(self, rule: Rule, text: RuleText) -> None:
        self._rule = rule
        self.lhs, self.rhs = text
        #: The number of source nodes that are not variables.
        self.size = rule.size

    @property
    def constraints(self) -> pl.DataFrame:
        """Its predicates, edges and features, as the view `constraints` has them."""
        return pl.DataFrame(self._rule.constraints(), _CONSTRAINT_SCHEMA, orient="row")

    def __str__(self) -> str:
        return str(RuleText(self.lhs, self.rhs))

    def _repr_svg_(self) -> str:
        from rulestore.drawing import rule_svg

        return rule_svg(self._rule)

    def __repr__(self) -> str:
        return f"<rule {self}>"


class Rules(Handle):
    def rules(
        self,
        lemma: str,
        *,
        max_size: int | None = None,
        limit: int | None = 20,
        abstract: bool = False,
        corpus: Names = (),
        reverse: bool = False,
        min_confidence: float = 0,
    ) -> pl.DataFrame:
        """The rule types whose source root has this lemma, commonest first.

        A limit of 0 or None gives all. Counts too large for 64 bits come as decimal text.
        With `abstract`, the sides show the safe features as shared variables.
        `reverse` swaps the sides first, so the lemma and each `lhs` are of the target language.
        """
        require_at_least(1, max_size=max_size)
        require_at_least(0, limit=limit)
        chosen = self._counted(corpus, min_confidence)
        found = store.commonest_rules(chosen, as_stored(lemma), limit or None, max_size, reverse)
        counts = [each for each, _ in found]
        if abstract:
            texts = serialize_types_abstracted(chosen, [kind for _, kind in found], reverse)
            counts = [
                each._replace(lhs=lhs, rhs=rhs)
                for each, (lhs, rhs) in zip(counts, texts, strict=True)
            ]
        return _counts_frame(counts)

    def primitive_rules(self, lemma: str, *, corpus: Names = ()) -> pl.DataFrame:
        """The primitive rule types whose source root has this lemma, commonest first."""
        return store.primitive_rules(self._counted(corpus), as_stored(lemma))

    def rule_counts(
        self, rule: str, *, corpus: Names = (), reverse: bool = False, min_confidence: float = 0
    ) -> store.RuleCounts:
        """The counts and probabilities of one rule, written in the rule notation."""
        parsed = read_rule(rule)
        return store.find_rule(self._counted(corpus, min_confidence), parsed, reverse).counts

    def rule_sentences(
        self,
        rule: str,
        *,
        limit: int | None = None,
        corpus: Names = (),
        reverse: bool = False,
        min_confidence: float = 0,
    ) -> pl.DataFrame:
        """The pairs in which one rule occurs, as they are stored, and how often it does in each."""
        require_at_least(0, limit=limit)
        parsed = read_rule(rule)
        places = store.find_rule(self._counted(corpus, min_confidence), parsed, reverse).places
        ids = list(places)[: limit or None]
        counts = (sum(each.weight for each in places[number]) for number in ids)
        sentences = store.sentences(self._database, ids).drop("rule_count")
        return sentences.with_columns(store.exact_column("count", counts))

    def unpack(
        self,
        packed_rule_id: int,
        *,
        limit: int | None = None,
        max_size: int | None = None,
        features: bool = False,
        abstract: bool = False,
        corpus: Names = (),
        min_confidence: float = 0,
    ) -> Iterator[UnpackedRule]:
        """Stream the rules that one packed rule's dep statements allow, from the top root down.

        With `features`, the two sides show their atomic features in square brackets.
        With `abstract`, they show the safe features as shared variables.
        """
        require_at_least(1, max_size=max_size)
        require_at_least(0, limit=limit)
        packed = store.read_one(self._subset(corpus, min_confidence), packed_rule_id)
        safe = []
        if abstract:
            alike = corpus or named_alike(self._database, packed_rule_id)
            safe = safe_features(self._subset(alike, min_confidence))

        def unpacked(rule: Rule) -> UnpackedRule:
            if abstract or features:
                return UnpackedRule(
                    rule, serialize_abstracted(rule, packed, safe, all_features=features)
                )
            return UnpackedRule(rule, serialize(rule))

        return map(unpacked, islice(Unpacker(packed).rules(max_size), limit or None))


def _counts_frame(counts: list[store.RuleCounts]) -> pl.DataFrame:
    def values(name: str) -> list[int]:
        return [getattr(each, name) for each in counts]

    return pl.DataFrame(
        [
            *(pl.Series(name, values(name), pl.String) for name in ("lhs", "rhs")),
            *(
                store.exact_column(name, values(name))
                for name in ("size", "count", "lhs_count", "rhs_count")
            ),
            *(
                pl.Series(name, values(name), pl.Float64)
                for name in ("p_rhs_given_lhs", "p_lhs_given_rhs")
            ),
        ]
    )
