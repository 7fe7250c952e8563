"""Small model-written pairs in several scripts."""

from rulestore.structures import Node, Provenance, Structure
from tests.helpers import store_of


def sentence(text, name=None):
    """Words part at ` ; `. Each is `form[/lemma] head relation [pos] [Name=Value]...`.

    Heads count from 1. A name in lower case is a field of the node, and `~` joins the next word.
    """
    nodes = []
    for word in text.split(" ; "):
        written, head, relation, *more = word.split(" ")
        form, _, lemma = written.partition("/") if written[0] != "/" else (written, "", "")
        values = dict(each.split("=") for each in more if "=" in each)
        fields = {key: values.pop(key) for key in list(values) if key.islower()}
        nodes.append(
            Node(
                lemma or form,
                int(head) - 1,
                relation,
                next((each for each in more if each.isupper() and "=" not in each), None),
                tuple(sorted(values.items())),
                form,
                "~" not in more,
                token_size=2 * ("token" in fields),
                **fields,
            )
        )
    return Structure(tuple(nodes), id=name)


GERMAN = (
    sentence(
        "Der/der 2 det DET Definite=Def Case=Nom ; Hund 3 nsubj NOUN Number=Sing Gender=Masc ; "
        "lief/laufen 0 root VERB Tense=Past Person=3 Number=Sing Mood=Ind ; "
        "zu 6 case ADP token=zum ; dem/der 6 det DET Definite=Def Case=Dat ; "
        "Haus 3 obl NOUN Case=Dat ~ ; . 3 punct PUNCT",
        "s1",
    ),
    sentence(
        "The/the 2 det ; dog 3 nsubj ; ran/run 0 root ; to 6 case ; the 6 det ; house 3 obl ~ ; "
        ". 3 punct"
    ),
    [(n, n) for n in range(7)],
)
ARABIC = (
    sentence(
        "قرأ 0 root VERB translit=qaraʾa gloss=recite ; الطالب 1 nsubj NOUN translit=aṭ-ṭālibu ; "
        "12 4 nummod NUM translit=12 ; كتابًا 1 obj NOUN translit=kitāban Case=Acc ; "
        "( 7 punct ~ ; في 7 case ADP translit=fī ; المستشفى 1 obl NOUN translit=al-mustašfā ~ ; "
        ") 7 punct ~ ; . 1 punct"
    ),
    sentence(
        "The/the 2 det ; student 3 nsubj ; read 0 root ; 12 5 nummod ; books/book 3 obj ; "
        "( 9 punct ~ ; in 9 case ; the 9 det ; hospital 3 obl ~ ; ) 9 punct ~ ; . 3 punct"
    ),
    [(0, 2), (1, 1), (2, 3), (3, 4), (4, 5), (5, 6), (6, 8), (7, 9), (8, 10)],
)
HEBREW = (
    sentence(
        "Dana 2 nsubj ; bought/buy 0 root ; 25 4 nummod ; iPads 2 obj ; yesterday 2 obl ~ ; "
        "! 2 punct"
    ),
    sentence(
        "דנה 2 nsubj ; קנתה 0 root ; אתמול 2 advmod ; 25 5 nummod ; iPad 2 obj ; "
        "חדשים 5 amod ~ ; ! 2 punct"
    ),
    [(0, 0), (1, 1), (2, 3), (3, 4), (4, 2), (5, 6)],
)
EAST_ASIAN = (
    sentence(
        "犬 3 nsubj NOUN translit=inu ~ ; が 1 case ADP translit=ga ~ ; "
        "走る 0 root translit=hashiru ~ ; 。 3 punct"
    ),
    sentence("개가/개 2 nsubj ; 달린다 0 root ~ ; . 2 punct"),
    [(0, 0), (2, 1), (3, 2)],
)
#: Each would mean something to LaTeX, Markdown, HTML, or a package for glosses.
MARKUP = [
    "50%",
    "R&D",
    "a_b",
    "\\relax",
    "$x$",
    "#1",
    "{",
    "}",
    "a~b^c",
    "<b>|",
    "[",
    "*x*",
    "+",
    "@",
    "//",
    "a--b",
]
_MARKUP = Structure(
    tuple(Node(word, n - 1, word, word, form=word, translit=word) for n, word in enumerate(MARKUP))
)
AWKWARD = _MARKUP, _MARKUP, [(n, n) for n in range(len(MARKUP))]

PAIRS = {
    "german": GERMAN,
    "arabic": ARABIC,
    "hebrew": HEBREW,
    "east": EAST_ASIAN,
    "markup": AWKWARD,
}
IDS = {name: number for number, name in enumerate(PAIRS, 1)}


def store_of_scripts(path):
    """In the first pair, one link is doubtful and one is corrected."""
    first = Provenance({(0, 0): 0.95, (3, 3): 0.4}, {(5, 5): True})
    provenance = [first, *[Provenance()] * (len(PAIRS) - 1)]
    return store_of(path, list(PAIRS.values()), name="scripts", provenance=provenance)
