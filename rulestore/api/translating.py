"""Training, translating, tuning and evaluating."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

from rulestore.api.handle import Handle, Names, require_at_least
from rulestore.formats import ReadOptions
from rulestore.runtime.choices import (
    DEFAULT_BEAM,
    FormatName,
    Objective,
    Output,
    Part,
    SearchName,
    SearchSettings,
    Tokenizer,
    Using,
)
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath
from rulestore.structures import Structure
from rulestore.translation.inputs import HeldOut, Input, read_input, read_text_input
from rulestore.translation.options import Options
from rulestore.translation.results import Translation

# The modules that do the work load Numba, so each method imports its own.
if TYPE_CHECKING:
    from rulestore.metrics.evaluation import Scores
    from rulestore.training.trainer import Trained
    from rulestore.training.tuning import Tuned
    from rulestore.translation.streaming import TranslatorCache


class Translating(Handle):
    def train(
        self,
        *,
        target_text: StrPath | Sequence[StrPath] = (),
        language_model: StrPath | None = None,
        encoding: str | None = None,
        corpus: Names = (),
        reset_weights: bool = False,
    ) -> Trained:
        """Build in the store all that `translate` needs. Tuned weights stay, unless reset.

        `target_text` is more parsed target-language text, for both language models.
        `language_model` is an ARPA file to use as the string model. The corpora must have one
        target language, so a store of several needs `corpus`.
        """
        self._require_writable()
        from rulestore.training.trainer import train

        return train(
            self._database,
            self._subset(corpus),
            target_text,
            language_model,
            encoding,
            reset_weights,
        )

    def translate(
        self,
        source: Input | None = None,
        *,
        text: str | None = None,
        to: Output | None = None,
        n_best: int = 1,
        using: Using = "packed",
        explain: bool = False,
        search: SearchName = "bottom-up",
        beam: int = DEFAULT_BEAM,
        without: Iterable[Part] = (),
        weights: Mapping[str, float] | None = None,
        source_format: FormatName | None = None,
        encoding: str | None = None,
        jobs: int | None = None,
        scheduler: str | None = None,
        skip_invalid: bool = False,
    ) -> Iterator[Translation]:
        """Stream up to `n_best` distinct translations of each input, in order.

        The input is `source`, or else `text`: the content of a parsed file. `str` gives a
        result as `to` says, by default in the format of the input file. An empty sentence gives a
        placeholder, and with `skip_invalid` so does one that cannot be read.
        """
        from rulestore.translation.tasks import translate

        if (source is None) == (text is None):
            raise UsageError("give either a source or text")
        settings = SearchSettings(search, beam, frozenset(without))
        options = Options(using, n_best, explain, settings, tuple((weights or {}).items()))
        require_at_least(1, jobs=jobs)
        if source is None:
            source = read_text_input(text or "", source_format, skip_invalid)
        structures, format = read_input(source, ReadOptions(source_format, encoding), skip_invalid)
        return translate(self._translators, structures, to or format, options, jobs, scheduler)

    def generate(
        self, target: Input, *, target_format: FormatName | None = None, encoding: str | None = None
    ) -> Iterator[Structure]:
        """Give target structures a word order, forms and a text. Any that they have are ignored."""
        from rulestore.translation.tasks import generate

        structures, _ = read_input(target, ReadOptions(target_format, encoding))
        return generate(self._translators, structures)

    def tune(
        self,
        source: StrPath,
        target: StrPath,
        *,
        objective: Objective | None = None,
        rounds: int = 4,
        seed: int = 0,
        max_pairs: int = 2_000,
        without: Iterable[Part] = (),
        source_format: FormatName | None = None,
        target_format: FormatName | None = None,
        encoding: str | None = None,
        tokenize: Tokenizer | None = None,
        skip_invalid: bool = False,
        shared_ids: bool = False,
    ) -> Tuned:
        """Set the weights on held-out pairs, and store them.

        The objective is BLEU if the store and the references have words, and else triple F1.
        `tokenize` names BLEU's tokenizer, which is otherwise chosen from the references.
        """
        from rulestore.metrics.tokenizers import require_tokenizer
        from rulestore.training.tuning import tune

        require_at_least(1, rounds=rounds, max_pairs=max_pairs)
        require_at_least(0, seed=seed)
        require_tokenizer(tokenize)
        settings = SearchSettings(without=frozenset(without))
        pairs = HeldOut(
            source, target, source_format, target_format, encoding, skip_invalid, shared_ids
        )
        return tune(
            self._translators, pairs, max_pairs, objective, settings, rounds, seed, tokenize
        )

    def evaluate(
        self,
        source: StrPath,
        target: StrPath,
        *,
        using: Using = "packed",
        search: SearchName = "bottom-up",
        beam: int = DEFAULT_BEAM,
        without: Iterable[Part] = (),
        source_format: FormatName | None = None,
        target_format: FormatName | None = None,
        encoding: str | None = None,
        jobs: int | None = None,
        tokenize: Tokenizer | None = None,
        skip_invalid: bool = False,
        shared_ids: bool = False,
        against: Names = (),
    ) -> Scores:
        """Translate the source side, and score the result against the target side.

        `tokenize` names BLEU's and NIST's tokenizer, which is otherwise chosen from the references.
        `against` adds a paired bootstrap against other settings, each written as `without=PART`,
        `using=NAME`, `search=NAME`, `beam=N` or `store=PATH`.
        """
        from rulestore.metrics.tokenizers import require_tokenizer
        from rulestore.translation.tasks import evaluate

        require_tokenizer(tokenize)
        options = Options(using, settings=SearchSettings(search, beam, frozenset(without)))
        require_at_least(1, jobs=jobs)
        pairs = HeldOut(
            source, target, source_format, target_format, encoding, skip_invalid, shared_ids
        )
        return evaluate(
            self._translators,
            pairs,
            options,
            jobs,
            tokenize,
            [against] if isinstance(against, str) else against,
        )

    @cached_property
    def _translators(self) -> TranslatorCache:
        from rulestore.translation.streaming import TranslatorCache

        return TranslatorCache(self._database)
