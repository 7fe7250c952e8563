"""Reads the links of one batch of pairs after another, and checks them against the pairs."""

from typing import NoReturn

import numpy as np
import polars as pl

from rulestore.formats.links.file import LinkFile
from rulestore.formats.links.fit import Fit, quotes_target_first, word_counts
from rulestore.formats.links.one_to_one import one_to_one
from rulestore.formats.links.options import LinkOptions
from rulestore.formats.links.ordering import SourceSide
from rulestore.formats.links.tokens import TokenEvidence, Tokens, node_candidates
from rulestore.runtime.errors import InputError
from rulestore.runtime.files import StrPath
from rulestore.runtime.reporting import log
from rulestore.structures import IntArray, Treebank


class LinkReader:
    def __init__(self, path: StrPath, options: LinkOptions, side: SourceSide) -> None:
        self._file = LinkFile(path, options.encoding, side)
        self._options, self._side = options, side
        self._base = self._file.format.base if options.base is None else options.base
        self._swap = options.swap
        self._evidence = TokenEvidence()
        self._is_first = True
        self._dropped = 0
        #: The source structures that have a line, where not all do.
        self._listed: IntArray | None = None

    def expect_only(self, kept: IntArray) -> None:
        """Only these source structures are in a pair, so the file may have lines for just them."""
        self._file.read_to_end()
        for_all = self._file.has_lines_for(self._side.source_count())
        if not for_all and self._file.has_lines_for(len(kept)):
            self._listed = kept
        self._check_count()

    def links(
        self, source: Treebank, target: Treebank, places: IntArray
    ) -> tuple[pl.DataFrame, dict[int, InputError]]:
        """The links of the pairs at these places of the source, and each invalid pair's error."""
        records = self._take(places)
        errors = {}
        if "source_words" in records.columns:
            if self._is_first:
                self._choose_direction(records, source, target)
            errors = self._other_sentences(records, source, target)
        links = self._file.links(records, self._options.base)
        errors |= self._file.malformed(links)
        whole = pl.Series((source.sizes > 0) & (target.sizes > 0)).gather(links["pair"])
        links = links.filter(whole & pl.col("source").is_not_null())
        errors = self._out_of_range(links, source, target, errors) | errors
        self._is_first = False
        sources, targets = ("target", "source") if self._swap else ("source", "target")
        if errors:
            links = links.filter(~pl.col("pair").is_in(list(errors)))
        links = links.drop("text", "line").with_columns(
            source=pl.col(sources) - self._base, target=pl.col(targets) - self._base
        )
        return self._between_nodes(links, source, target), errors

    def refuse(self, error: InputError) -> NoReturn:
        """A link that does not fit is often only the first sign of a missing sentence or line."""
        self._check_count()
        raise error

    def finish(self) -> None:
        self._check_count()
        name = self._file.name
        if self._file.format.is_sparse and self._file.length < self._side.source_count():
            log.warning("%s: it has no links after pair %s", name, f"{self._file.length:,}")
        if self._dropped:
            dropped = f"{self._dropped:,} link{'s' * (self._dropped > 1)}"
            log.warning("%s: dropped %s to make the links one to one", name, dropped)
        if self._evidence.is_evident():
            log.warning(
                "%s: the links seem to count surface tokens, so those after a multiword token are "
                "wrong: give --links-over tokens, or --links-over nodes if they are right",
                name,
            )

    def _take(self, places: IntArray) -> pl.DataFrame:
        """The records of these pairs, with `pair` counted within them."""
        if self._listed is not None:
            places = np.searchsorted(self._listed, places)
        records = self._file.take(int(places[-1]) + 1)
        if self._file.length <= places[-1] and not self._file.format.is_sparse:
            self._check_count()
        given = records["pair"].to_numpy()
        pair = np.searchsorted(places, given)
        return records.with_columns(pair=pair.astype(np.int32)).filter(places[pair] == given)

    def _check_count(self) -> None:
        file = self._file
        total = self._side.source_count() if self._listed is None else len(self._listed)
        file.read_to_end()
        if file.has_lines_for(total):
            return
        if file.format.is_sparse:
            cause = f"it has links for pair {file.filled_length:,}, but the last is {total:,}"
            raise InputError(cause, file.name, file.last_line)
        lines = max(file.filled_length, min(total, file.length))
        raise InputError(
            f"{lines:,} lines of links for {total:,} pairs; "
            "each source sentence needs a line, an empty one if it has no links",
            file.name,
            min(lines, total) + 1,
        )

    def _sizes(self, side: Treebank) -> IntArray:
        return Tokens(side).sizes if self._options.over == "tokens" else side.sizes

    def _choose_direction(self, records: pl.DataFrame, source: Treebank, target: Treebank) -> None:
        swapped = quotes_target_first(records, source, target)
        if swapped is False and self._swap:
            cause = "by its sentences, the links are not swapped: leave out --swap-links"
            raise InputError(cause, self._file.name)
        if swapped and not self._swap:
            log.info("%s runs from the target to the source, and is read so.", self._file.name)
            self._swap = True

    def _other_sentences(
        self, records: pl.DataFrame, source: Treebank, target: Treebank
    ) -> dict[int, InputError]:
        """The error of each pair in whose sentences the aligner saw another number of words."""
        errors: dict[int, InputError] = {}
        pairs, over = records["pair"].to_numpy(), self._options.over or "nodes"
        columns = ["source_words", "target_words"][:: -1 if self._swap else 1]
        for name, side, column in zip(("source", "target"), (source, target), columns, strict=True):
            counts, sizes = word_counts(records[column]), self._sizes(side)[pairs]
            other = "tokens" if over == "nodes" else "nodes"
            other_sizes = (Tokens(side).sizes if over == "nodes" else side.sizes)[pairs]
            for row in np.flatnonzero((counts >= 0) & (sizes > 0) & (counts != sizes)).tolist():
                cause = (
                    f"the aligner saw {counts[row]} words, but the {name} has {sizes[row]} {over}"
                )
                if counts[row] == other_sizes[row]:
                    cause += f": give --links-over {other}"
                error = InputError(cause, self._file.name, records["line"][row])
                errors.setdefault(int(pairs[row]), error)
        return errors

    def _out_of_range(
        self, links: pl.DataFrame, source: Treebank, target: Treebank, known: dict[int, InputError]
    ) -> dict[int, InputError]:
        base, swap, name = self._base, self._swap, self._file.name
        sizes = self._sizes(source), self._sizes(target)
        fit = Fit(links, *sizes)
        outside = links.filter(pl.Series(fit.outside(base, swap)))
        outside = outside.filter(~pl.col("pair").is_in(list(known)))
        advice, certain = "", False
        if self._is_first and outside.height:
            advice, certain = fit.better_reading(base, swap)
            if not Fit(links, source.sizes, target.sizes).outside(base, swap).any():
                advice = ". The links look like links over nodes: leave out --links-over tokens"
                certain = outside["pair"].n_unique() > 1
        errors = {}
        firsts = outside.unique("pair", keep="first", maintain_order=True)
        for pair, text, line in firsts.select("pair", "text", "line").iter_rows():
            cause = (
                f"the link {text} is out of range: the source has {sizes[0][pair]} "
                f"{self._options.over or 'nodes'} and the target {sizes[1][pair]}, "
                f"counted from {base}{advice}"
            )
            errors[pair] = InputError(cause, name, line)
            # Skipping pairs would mend nothing where the whole file is numbered another way.
            if certain:
                self.refuse(errors[pair])
        if self._is_first and self._options.base is None and not base and fit.lacks_zero():
            cause = (
                "the links look 1-based, as none names a node 0: give --links-base 1, "
                "or --links-base 0 if they are right as they stand"
            )
            self.refuse(InputError(cause, name, 1))
        return errors

    def _between_nodes(
        self, links: pl.DataFrame, source: Treebank, target: Treebank
    ) -> pl.DataFrame:
        # The same link given twice is one link. No node's number needs more than 16 bits.
        key = (pl.col("pair").cast(pl.Int64) * 2**16 + pl.col("source")) * 2**16 + pl.col("target")
        links = candidates = links.with_columns(link=key, unlike=False)
        if self._options.over == "tokens":
            candidates = node_candidates(links, Tokens(source), Tokens(target))
        elif self._options.over is None:
            self._evidence.add(links, source, target)
        kept = one_to_one(candidates, source, target)
        if kept.height < links.height:
            self._dropped += links["link"].n_unique() - kept.height
        return kept
