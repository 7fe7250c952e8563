"""Training, translating, tuning and evaluating."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import chain, islice, tee
from typing import TYPE_CHECKING, get_args

from rulestore.api.handle import Handle, require_at_least
from rulestore.formats import ReadOptions, read_pairs
from rulestore.runtime.choices import (
    DEFAULT_BEAM,
    FormatName,
    Output,
    Part,
    SearchName,
    SearchSettings,
    Tokenizer,
    require_one_of,
)
from rulestore.runtime.cluster import Cluster
from rulestore.runtime.errors import InputError, StoreError, UsageError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log, progress
from rulestore.store.word_for_word import word_for_word_dictionary
from rulestore.structures import Structure
from rulestore.translation.inputs import (
    Input,
    is_placeholder,
    placeholder,
    read_input,
    read_text_input,
    with_placeholders,
)
from rulestore.translation.options import Objective, Options, Using
from rulestore.translation.results import Translation, with_distinct_ids

# The modules that do the work load Numba, so each method imports its own.
if TYPE_CHECKING:
    from rulestore.generation import Generator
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
    ) -> Trained:
        """Build in the store all that `translate` needs, and reset the weights.

        `target_text` is more parsed target-language text, for both language models.
        `language_model` is an ARPA file to use as the string model.
        """
        from rulestore.training.trainer import train

        return train(self._database, target_text, language_model, encoding)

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

        The input is `source`, or else `text`: the content of a parsed file. `str` spells a
        result as `to` says, by default in the format of the input file. An empty sentence gives a
        placeholder, and with `skip_invalid` so does one that cannot be read.
        """
        if (source is None) == (text is None):
            raise UsageError("give either a source or text")
        settings = SearchSettings(search, beam, frozenset(without))
        options = Options(using, n_best, explain, settings, tuple((weights or {}).items()))
        if to is not None:
            require_one_of("the output", to, get_args(Output))
        if to == "text":
            self._require_generator()
        if source is None:
            source = read_text_input(text or "", source_format, skip_invalid)
        structures, format = read_input(source, ReadOptions(source_format, encoding), skip_invalid)
        results = with_placeholders(self._translate(structures, options, jobs, scheduler))
        return with_distinct_ids(replace(r, to=to or format, listed=n_best > 1) for r in results)

    def generate(
        self, target: Input, *, target_format: FormatName | None = None, encoding: str | None = None
    ) -> Iterator[Structure]:
        """Give target structures a word order, forms and a text. Any that they have are ignored."""
        from rulestore.translation.streaming import in_batches

        structures, _ = read_input(target, ReadOptions(target_format, encoding))
        generator = self._require_generator()
        return (
            placeholder(given.id, "") if is_placeholder(given) else generated
            for batch in in_batches(structures)
            for given, generated in zip(batch, generator.generate(batch), strict=True)
        )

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
        from rulestore.metrics.references import Reference
        from rulestore.metrics.tokenizers import require_tokenizer
        from rulestore.training.tuning import tune
        from rulestore.translation.storage import save_weights, training_stamp

        require_at_least(1, rounds=rounds, max_pairs=max_pairs)
        require_at_least(0, seed=seed)
        require_tokenizer(tokenize)
        if objective is not None:
            require_one_of("the objective", objective, get_args(Objective))
        settings = SearchSettings(without=frozenset(without))
        stamp, translator = training_stamp(self._database), self._translators.get()
        held_out = _pairs(
            source, target, source_format, target_format, encoding, skip_invalid, shared_ids
        )
        pairs = list(islice(held_out, max_pairs))
        if next(held_out, None):
            log.warning("Only the first %s pairs are used; --max-pairs sets that", f"{max_pairs:,}")
        has_text = any(Reference.of(reference).text for _, reference in pairs)
        if objective == "bleu":
            self._require_generator()
            if not has_text:
                raise InputError("it has no sentences for BLEU; tune for triple-f1", target)
        objective = objective or ("bleu" if translator.generator and has_text else "triple-f1")

        tuned = tune(translator, pairs, objective, settings, rounds, seed, tokenize)
        with self._database.writing() as writer:
            if training_stamp(writer) != stamp:
                raise StoreError(f"{self.path} was trained again meanwhile; run tune again")
            save_weights(writer, tuned.weights)
        return tuned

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
    ) -> Scores:
        """Translate the source side, and score the result against the target side.

        `tokenize` names BLEU's and NIST's tokenizer, which is otherwise chosen from the references.
        """
        from rulestore.metrics.evaluation import evaluate
        from rulestore.metrics.tokenizers import require_tokenizer

        require_tokenizer(tokenize)
        options = Options(using, settings=SearchSettings(search, beam, frozenset(without)))
        pairs = _pairs(
            source, target, source_format, target_format, encoding, skip_invalid, shared_ids
        )
        one, other = tee(pairs)
        results = with_placeholders(self._translate((pair[0] for pair in one), options, jobs))
        with progress("Translating") as advance:
            counted = (each for each in results if advance(1) is None)
            scored = zip(counted, (pair[1] for pair in other), strict=True)
            return evaluate(scored, word_for_word_dictionary(self._database), tokenize)

    @cached_property
    def _translators(self) -> TranslatorCache:
        from rulestore.translation.streaming import TranslatorCache

        return TranslatorCache(self._database)

    def _translate(
        self,
        structures: Iterable[Structure],
        options: Options,
        jobs: int | None,
        scheduler: str | None = None,
    ) -> Iterator[Translation]:
        from rulestore.translation.selected import translate_selected
        from rulestore.translation.storage import is_trained, training_stamp
        from rulestore.translation.streaming import translate_stream

        def on_cluster(address: str) -> Iterator[Translation]:
            with Cluster(address) as cluster:
                yield from translate_stream(
                    self._translators, structures, options, None, cluster.map
                )

        require_at_least(1, jobs=jobs)
        if options.using == "packed":
            training_stamp(self._database)
            if scheduler is not None:
                return on_cluster(scheduler)
            return translate_stream(self._translators, structures, options, jobs)
        if scheduler is not None:
            raise UsageError(f"a cluster runs the main decoder only, not {options.using} rules")
        translator = None
        if is_trained(self._database):
            translator = self._translators.get()
        else:
            log.info(
                "These are structures only. For sentences, run `rulestore train %s`.", self.path
            )
        return translate_selected(
            self._database, structures, translator, rules=options.using == "selected"
        )

    def _require_generator(self) -> Generator:
        generator = self._translators.get().generator
        if generator is None:
            raise StoreError(
                f"{self.path} has no word forms on its target side, so it can give structures "
                "only: choose conllu, xle or dsynts"
            )
        return generator


def _pairs(
    source: StrPath,
    target: StrPath,
    source_format: FormatName | None,
    target_format: FormatName | None,
    encoding: str | None,
    skip_invalid: bool,
    shared_ids: bool,
) -> Iterator[tuple[Structure, Structure]]:
    batches = read_pairs(
        source,
        target,
        source_options=ReadOptions(source_format, encoding),
        target_options=ReadOptions(target_format, encoding),
        skip_invalid=skip_invalid,
        shared_ids=shared_ids,
    )
    empty = True
    for one, other, _ in chain.from_iterable(batches):
        empty = False
        yield one, other
    if empty:
        raise InputError("it holds no structure that can be used", source)
