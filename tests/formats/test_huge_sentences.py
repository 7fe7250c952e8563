"""A huge sentence is refused without being read, and those after it keep their lines."""

from rulestore.formats import text
from rulestore.formats.conllu import reader
from rulestore.formats.limits import TOO_MANY_NODES


def test_the_words_past_the_limit_are_not_split(tmp_path, monkeypatch):
    def words(count):
        return "".join(f"{n + 1}\tw\tw\tX\t_\t_\t{n}\tdep\t_\t_\n" for n in range(count))

    def split_lines(block, layout, split=reader.split_lines):
        assert len(block) < 100_000
        return split(block, layout)

    monkeypatch.setattr(reader, "split_lines", split_lines)
    (tmp_path / "side").write_text(f"{words(2)}\n# sent_id = huge\n{words(200_000)}\n{words(3)}")
    treebanks = reader.read(text.read_blocks(tmp_path / "side"), "side")
    rows = [row for each in treebanks for row in each.sentences["id", "line", "problem"].rows()]
    assert rows == [(None, 1, None), ("huge", 4, TOO_MANY_NODES), (None, 200_006, None)]
