"""Getting rules out of a store. A file appears whole or not at all."""

from pathlib import Path

from rulestore.api.handle import Handle, Names, as_stored, require_at_least
from rulestore.runtime.choices import ExportKind
from rulestore.runtime.errors import UsageError
from rulestore.runtime.files import StrPath, write_text
from rulestore.store import exporting


class Exporting(Handle):
    def export(
        self,
        out: StrPath,
        to: ExportKind,
        *,
        corpus: Names = (),
        overwrite: bool = False,
        constraints: bool = False,
        lemma: str | None = None,
        max_size: int | None = None,
        max_rules: int | None = None,
        min_confidence: float = 0,
    ) -> None:
        """Write packed text, enumerated rules, all tables, links, open rules, pins or bans.

        `-` is standard output. `constraints`, `lemma`, `max_size` and `max_rules` are for
        enumerated rules.
        """
        require_at_least(1, max_size=max_size, max_rules=max_rules)
        if to != "rules" and (constraints or lemma is not None or max_size is not None):
            raise UsageError("--constraints, --lemma and --max-size go with --to rules")
        if to not in ("rules", "links") and min_confidence:
            raise UsageError("--min-confidence goes with --to rules or --to links")
        # Only the listed rules do not say which corpus each is from.
        chosen = (self._counted if to == "rules" else self._subset)(corpus, min_confidence)
        if to == "parquet":
            from rulestore.store.parquet import write_parquet

            if str(out) == "-":
                raise UsageError("--to parquet writes into a folder")
            write_parquet(chosen, Path(out), overwrite)
            return
        if to == "open-rules":
            from rulestore.open_rules.entries.tables import rule_file

            if corpus:
                raise UsageError("open rules are of the corpora that `induce --corpus` was given")
            lines = rule_file(chosen)
        elif to in ("pins", "bans"):
            from rulestore.open_rules.pins import pin_file

            lines = pin_file(self._database, "pinned" if to == "pins" else "banned")
        elif to == "rules":
            lemma = lemma and as_stored(lemma)
            lines = exporting.rules(chosen, lemma, max_size, max_rules, constraints)
        else:
            lines = (exporting.packed_text if to == "packed" else exporting.links)(chosen)
        write_text(out, lines, overwrite, [self.path])
