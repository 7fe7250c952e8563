"""Small inputs, and short ways to read them."""

from pathlib import Path

from rulestore.formats import parse_treebank, read_pairs, write_structures
from rulestore.structures import Pairs

CASES = Path(__file__).parents[1] / "cases"
GERMAN = """\
# sent_id = a
# text = Bären schlafen im Café.
1\tBären\tBär\tNOUN\t_\tNumber=Plur\t2\tnsubj\t_\t_
2\tschlafen\tschlafen\tVERB\t_\tNumber=Plur|Tense=Pres\t0\troot\t_\t_
3-4\tim\t_\t_\t_\t_\t_\t_\t_\t_
3\tin\tin\tADP\t_\t_\t5\tcase\t_\t_
4\tdem\tder\tDET\t_\t_\t5\tdet\t_\t_
5\tCafé\tCafé\tNOUN\t_\tCase=Dat\t2\tobl\t_\tSpaceAfter=No
6\t.\t.\tPUNCT\t_\t_\t2\tpunct\t_\t_

# sent_id = b
# text = Grüß New York
1\tGrüß\tgrüßen\tVERB\t_\tMood=Imp\t0\troot\t_\t_
2\tNew York\tNew York\tPROPN\t_\t_\t1\tobj\t_\t_

"""


def word(number, lemma, head, relation="dep", **columns):
    fields = {"form": lemma, "lemma": lemma, "upos": "X", "xpos": "_", "feats": "_"}
    fields |= {"head": head, "relation": relation, "deps": "_", "misc": "_"} | columns
    return "\t".join(map(str, [number, *fields.values()])) + "\n"


def sentence(name, size=2, lemma=None):
    """A flat CoNLL-U sentence, whose lemmas are its name unless given."""
    comment = f"# sent_id = {name}\n" if name else ""
    words = (word(place + 1, lemma or name or "w", min(place, 1)) for place in range(size))
    return comment + "".join(words) + "\n"


def parsed(text, format=None):
    return list(parse_treebank(text, format))


def written(structures, format):
    return "".join(write_structures(structures, format))


def outline(structure):
    """Each node as (its parent's lemma, relation, lemma)."""
    nodes = structure.nodes
    return [(nodes[n.head].lemma if n.head >= 0 else None, n.relation, n.lemma) for n in nodes]


def paired(folder, source, target, links=None, **options):
    """Saves the texts, and reads them as (source, target, links) triples."""
    paths = []
    for name, text in {"source.txt": source, "target.txt": target, "links.txt": links}.items():
        paths.append(None if text is None else folder / name)
        if text is not None:
            paths[-1].write_text(text, encoding="utf-8")
    return list(Pairs.concat(list(read_pairs(*paths, **options))))
