"""Every sentence keeps its place in its side, with the ids that it has."""

import polars as pl
import pytest

from rulestore.formats import open_side

WORD = "1\tHund\tHund\tNOUN\t_\t_\t0\troot\t_\t_\n"


def sentences(path):
    return pl.concat(batch.sentences for batch in open_side(path).with_failures())


@pytest.mark.parametrize("tree", [WORD, "Hund [class=noun]\n"])
def test_parallel_ids_are_given_for_valid_and_invalid_sentences(tmp_path, tree):
    path = tmp_path / "side"
    path.write_text(
        f"# parallel_id = pets/1\n{tree}\n# sent_id = b\n# parallel_id = pets/2\n\n"
        f"# sent_id = c\n{tree}\n"
    )
    assert sentences(path)["parallel_id"].to_list() == ["pets/1", "pets/2", None]
