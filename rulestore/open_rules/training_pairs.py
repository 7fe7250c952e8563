"""The pairs that rules are selected on (Lavoie et al., section 3.1)."""

import numpy as np
import numpy.typing as npt
import polars as pl

from rulestore.open_rules.entries.rule_counts import pair_ids
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.errors import StoreError
from rulestore.runtime.memory import batch_pairs
from rulestore.runtime.reporting import log
from rulestore.store import Reader, read_packed
from rulestore.structures import IntArray, Pairs, Treebank


def training_pairs(store: Reader, settings: SelectionSettings) -> tuple[Pairs, IntArray]:
    """Those that pass the filters, and their ids. Of too many, a sample from all over the store."""
    ids = pair_ids(store)
    if not len(ids):
        raise StoreError(f"{store.path} holds no pairs to select rules from")
    stride = -(-len(ids) // settings.max_pairs)
    order = ids[np.argsort(np.arange(len(ids)) % stride, kind="stable")]
    parts, kept, wanted, read = [], [], settings.max_pairs, 0
    while wanted and read < len(order):
        chosen = order[read : read + min(batch_pairs(), max(wanted, settings.max_pairs // 10))]
        pairs = read_packed(store, chosen).pairs
        passing = np.flatnonzero(_passes(pairs.source, settings) & _passes(pairs.target, settings))
        parts.append(pairs.take(passing[:wanted]))
        kept.append(np.sort(chosen)[passing[:wanted]])
        wanted, read = wanted - len(parts[-1]), read + len(chosen)
    found = Pairs.concat(parts)
    if not len(found):
        raise StoreError(f"{store.path}: none of its {len(ids):,} pairs passes the corpus filters")
    if len(found) < len(ids):
        reason = "pass the corpus filters" if wanted else "are the sample that --max-pairs allows"
        log.info("%s of %s pairs %s", f"{len(found):,}", f"{len(ids):,}", reason)
    return found, np.sort(np.concatenate(kept))


def _passes(side: Treebank, settings: SelectionSettings) -> npt.NDArray[np.bool_]:
    passes = side.sizes <= settings.max_nodes
    return passes & ~_has_inner_punctuation(side) if settings.no_inner_punctuation else passes


def _has_inner_punctuation(side: Treebank) -> npt.NDArray[np.bool_]:
    by_lemma = pl.col("lemma").str.contains(r"^\p{P}+$")
    marks = side.nodes.select(pl.col("pos").eq_missing("PUNCT") | by_lemma).to_series().to_numpy()
    before_word = marks[:-1] & ~marks[1:] & (np.diff(side.sentence_of) == 0)
    in_nodes = np.isin(np.arange(len(side)), side.sentence_of[:-1][before_word])
    # Deep structures have no nodes for punctuation, so their text is asked.
    is_deep = side.nodes["form"].is_null().to_numpy()[side.starts]
    in_text = side.sentences["text"].str.contains(r"(?:\p{P}\s|[、，；：]).*\w").fill_null(False)
    return np.asarray(in_nodes | (is_deep & in_text.to_numpy()))
