"""Inflection, tokens, spaces and capitals, on made-up data in several scripts."""

import pytest

from rulestore.generation import Surface
from rulestore.models.extractor import FeatureExtractor
from rulestore.models.inflection import Inflector, learn_affixes
from rulestore.models.vocabulary import Vocabulary
from rulestore.structures import Node, Structure, Treebank


def inflector(words):
    """From `lemma:form` entries for each value of one feature."""
    nodes = [
        Node(entry.split(":")[0], 0, "x", "N", (("F", value),), entry.split(":")[1])
        for value, entries in words.items()
        for entry in entries.split()
    ]
    treebank = Treebank.from_structures([Structure((Node("top", form="top"), *nodes))])
    vocabulary, _ = Vocabulary.count(FeatureExtractor(treebank))
    return Inflector(vocabulary, learn_affixes(vocabulary))


@pytest.mark.parametrize(
    ("lemma", "value", "form"),
    [
        ("man", "plural", "men"),
        ("Man", "plural", "Men"),
        ("lamp", "plural", "lamps"),
        ("puppy", "plural", "puppies"),
        ("kochen", "participle", "gekocht"),
        ("okul", "place", "okulda"),
        ("şehir", "place", "şehirde"),
        ("lamp", "unheard-of", "lamp"),
        ("42", "plural", "42"),
    ],
)
def test_seen_forms_come_first_and_affix_rules_after(lemma, value, form):
    words = {
        "plural": "man:men dog:dogs cat:cats cup:cups city:cities lady:ladies",
        "participle": "machen:gemacht lachen:gelacht sagen:gesagt",
        "place": "yol:yolda kul:kulda oda:odada nehir:nehirde demir:demirde",
    }
    assert inflector(words).inflect(lemma, "N", (("F", value),)) == form


def sentence(text):
    """`|` divides words without a space, and `im=in+dem` is a multiword token."""
    nodes = []
    for chunk in text.split():
        for token in chunk.split("|"):
            spelling, _, words = token.partition("=")
            forms = words.split("+") if words else [token]
            for at, form in enumerate(forms):
                about = (spelling, len(forms)) if words and not at else (None, 0)
                lemma = form.replace("İ", "i").lower()
                nodes.append(
                    Node(
                        lemma, 0 if nodes else -1, "x", None, (), form, at < len(forms) - 1, *about
                    )
                )
        nodes[-1] = nodes[-1]._replace(space_after=True)
    return Structure(tuple(nodes))


def surface(*texts):
    return Surface.learn(Treebank.from_structures(map(sentence, texts * 3)))


@pytest.mark.parametrize(
    ("training", "words", "text"),
    [
        (["A b|, c d|.", "E f g h|!"], "x y , z !", "X y, z!"),
        (["a b , c d .", "e f !"], "x y , z !", "x y , z !"),
        (["Il dit|, oui da !", "Il va là|."], "on dort , non !", "On dort, non !"),
        (["¿|Qué es eso|?", "Es un sol|."], "¿ dónde está ?", "¿Dónde está?"),
        (['A b "|c d|" e f', 'G h "|i|" j'], 'x " y z " w', 'X "y z" w'),
        (["我|喜欢|猫|。", "你|好|。"], "他 喝 茶 。", "他喝茶。"),
        (["İki uçuş var", "Bir uçuş"], "iyi uçuş", "İyi uçuş"),
        (["Er ist im=in+dem Haus", "Sie sitzt da"], "in dem Wald im Ort", "Im Wald im Ort"),
        (
            ["The dog's=dog+'s bed is a mat", "A man's=man+'s hat"],
            "the cat 's toy",
            "The cat's toy",
        ),
    ],
)
def test_spaces_capitals_and_tokens_are_as_in_the_training_text(training, words, text):
    assert surface(*training).text(words.split()) == text


@pytest.mark.parametrize(
    ("training", "words", "text"),
    [
        (["Kediler uykudadır=uykuda+dır|."], "kediler uykuda dır .", "Kediler uykudadır."),
        (
            ["Ali evdedir=evde+dir|.", "Su çok temizdir=temiz+dir|.", "Ali bir su içti|."],
            "bu kedi güzel dir .",
            "Bu kedi güzeldir.",
        ),
        (
            ["Sigue dándolo=dando+lo hoy", "Va mirándolo=mirando+lo", "Está tomándolo=tomando+lo"],
            "sigue cantando lo hoy",
            "Sigue cantándolo hoy",
        ),
        (
            [
                "جاء وبسيارته=و+ب+سيارة+ه ولد",
                "هنا وبمدرسته=و+ب+مدرسة+ه رجل كبير",
                "في غرفته=غرفة+ه",
            ],
            "جاء و ب حقيبة ه رجل",
            "جاء وبحقيبته رجل",
        ),
        (
            [f"זה {host}ו={host}_+_של_+_הוא גדול מאוד" for host in ("בית", "ספר", "כלב")],
            "זה חדר_ _של_ _הוא גדול",
            "זה חדרו גדול",
        ),
        (["개|가 집|에 간다|.", "새|가 산|에 산다|."], "소 가 들 에 온다 .", "소가 들에 온다."),
        (["我|用|New York|的|书", "他|看|Star Wars|了"], "她 读 Le Monde 报", "她读Le Monde报"),
        (["x abcdefg=a+b+c+d+e+f+g y"], "y a b c d e f g x", "y abcdefg x"),
    ],
)
def test_clitics_join_hosts_that_training_never_showed_them_with(training, words, text):
    assert surface(*training).text(words.split()) == text


def test_a_pronoun_joins_an_infinitive_but_no_finite_verb():
    def tagged(text, verb_form):
        first, verb, *rest = sentence(text).nodes
        verb = verb._replace(pos="VERB", features=(("VerbForm", verb_form),))
        return Structure((first, verb, *rest))

    training = [tagged(f"a {verb}lo={verb}+lo hoy", "Inf") for verb in ("ver", "dar", "oir")]
    training += [tagged(f"a {verb} lo hoy", "Fin") for verb in ("ve", "da", "oyen")]
    learned = Surface.learn(Treebank.from_structures(training * 3))
    written = [learned.write(tagged("a xyz lo hoy", each)).text for each in ("Inf", "Fin")]
    assert written == ["a xyzlo hoy", "a xyz lo hoy"]


def test_a_structure_gets_its_multiword_tokens():
    written = surface("Er ist im=in+dem Haus|.").write(sentence("sie ist in dem Wald ."))
    assert written.nodes == sentence("Sie ist im=in+dem Wald|.").nodes
    assert written.text == "Sie ist im Wald."
