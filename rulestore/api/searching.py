"""Questions in Grew's request language, across the links; and tables of divergences."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypedDict, Unpack

import polars as pl

from rulestore.api.handle import Handle, Names, as_names, as_stored, require_at_least
from rulestore.api.showing import drawn_matches
from rulestore.runtime.choices import DivergenceKind
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath
from rulestore.store import list_corpora

if TYPE_CHECKING:
    from rulestore.search.running import Search

#: Words on each side of a mark, in a group's example.
_EXAMPLE_CONTEXT = 2


class Within(TypedDict, total=False):
    """The keywords that choose what is searched, in every method of this area."""

    corpus: Names
    reverse: bool
    min_confidence: float


class Drawn(Within, total=False):
    """And those that draw a random sample of the matches."""

    sample: int | None
    seed: int


class Searching(Handle):
    def search(
        self,
        request: str,
        *,
        count: bool = False,
        by: Names = (),
        cross: bool = False,
        limit: int | None = 20,
        marks: bool = False,
        context: int | None = None,
        **drawn: Unpack[Drawn],
    ) -> pl.DataFrame:
        """The matches; with `count` their number; with keys in `by` their groups.

        A `sample` is listed whole, whatever the limit. `marks` adds partners and marked
        sentences. So does `context`, the number of words to keep on each side of a mark.
        """
        require_at_least(0, limit=limit, context=context)
        keys = _keys(by, count, cross)
        search = self._search(request, keys, **drawn)
        if count:
            return search.count()
        if not keys:
            matches = search.matches(
                drawn.get("sample") or limit, context, marks or context is not None
            )
            return drawn_matches(matches, self.path, request, drawn)
        # Each column is named as its key was written.
        written = dict(zip(map(str, search.keys), keys, strict=True))
        if not cross:
            from rulestore.drawing import tables
            from rulestore.drawing.notebooks import with_table

            context = _EXAMPLE_CONTEXT if context is None else context
            groups = search.groups_with_examples(limit, context).rename(written)
            return with_table(groups, partial(tables.groups, keys=keys))
        from rulestore.search.cross_table import cross_table

        corpora = [each.name for each in search.scope.corpora or list_corpora(self._sandbox)]
        return cross_table(search.groups().rename(written), keys, limit, corpora)

    def search_sql(
        self,
        request: str,
        *,
        count: bool = False,
        by: Names = (),
        limit: int | None = None,
        **drawn: Unpack[Drawn],
    ) -> str:
        """The query of `search`, which runs by itself in any DuckDB client."""
        require_at_least(0, limit=limit)
        return self._search(request, _keys(by, count), **drawn).sql(count, limit or None)

    def export_matches(
        self,
        request: str,
        out: StrPath,
        *,
        limit: int | None = None,
        overwrite: bool = False,
        **drawn: Unpack[Drawn],
    ) -> pl.DataFrame:
        """Write the matches to a `.csv` file, and return them.

        Any other name is a folder, which gets their pairs too: two CoNLL-U files, and the links.
        """
        from rulestore.search.exporting import write_matches

        require_at_least(0, limit=limit)
        search = self._search(request, (), **drawn)
        return write_matches(search, Path(out), drawn.get("sample") or limit, overwrite)

    def divergences(
        self,
        kind: DivergenceKind = "relations",
        *,
        subtypes: bool = False,
        **within: Unpack[Within],
    ) -> pl.DataFrame:
        """A row for each cell of the table, with the `request` that finds its matches."""
        from rulestore.search.divergences import divergence_table

        return divergence_table(self._sandbox, self._search_scope(**within), kind, subtypes)

    def divergence_evidence(
        self,
        source: str,
        target: str,
        kind: DivergenceKind = "relations",
        *,
        subtypes: bool = False,
        limit: int | None = 20,
        **within: Unpack[Within],
    ) -> pl.DataFrame:
        """The matches of one cell, as `search` gives them."""
        from rulestore.search.divergences import cell_request

        require_at_least(0, limit=limit)
        table = self.divergences(kind, subtypes=subtypes, **within)
        request = cell_request(table, as_stored(source), as_stored(target))
        matches = self._search(request, (), pools=False, **within).matches(limit)
        return drawn_matches(matches, self.path, request, within)

    def divergence_heat_map(
        self,
        out: StrPath,
        kind: DivergenceKind = "relations",
        *,
        subtypes: bool = False,
        overwrite: bool = False,
        **within: Unpack[Within],
    ) -> None:
        """Draw the table's shares as SVG, PNG or PDF."""
        from rulestore.drawing.divergences import write_divergence_map

        table = self.divergences(kind, subtypes=subtypes, **within)
        about = [*as_names(within.get("corpus", ())), *["reversed"] * bool(within.get("reverse"))]
        title = ", ".join(["Share of each row", *about])
        write_divergence_map(table, kind, title, out, overwrite, self.path)

    def _search(
        self,
        request: str,
        by: Sequence[str],
        sample: int | None = None,
        seed: int = 0,
        pools: bool = True,
        **within: Unpack[Within],
    ) -> "Search":
        from rulestore.search.parser import parse_key, parse_request
        from rulestore.search.queries import Sample
        from rulestore.search.running import Search

        require_at_least(1, sample=sample)
        parsed, keys = parse_request(as_stored(request)), [parse_key(as_stored(key)) for key in by]
        if len(set(keys)) < len(keys):
            raise UsageError("--by has the same key twice")
        scope = self._search_scope(**within, pools=pools and "corpus" not in map(str, keys))
        return Search(self._sandbox, parsed, scope, keys, Sample(sample, seed) if sample else None)


def _keys(by: Names, count: bool, cross: bool = False) -> list[str]:
    keys = [by] if isinstance(by, str) else list(by)
    if count and keys:
        raise UsageError("give only one of --count and --by; the groups have their counts")
    if cross and (len(keys) < 2 or (len(keys) > 2 and "corpus" not in keys)):
        raise UsageError("--cross needs two keys, or `corpus` and any others")
    return keys
