import pytest

from rulestore import InputError
from rulestore.formats.word_lists import parse_dictionary, read_dictionary
from tests.formats.cases import CASES

ONE_WORD = [("Hund", "dog", 1.0), ("Tür", "door", 1.0)]
PLAIN = [("Hund", "dog", 1.0), ("Tür", "front door", 1.0)]
WEIGHTED = [("Hund", "dog", 0.5), ("Tür", "front door", 1.0)]


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "words.csv"
    path.write_bytes(text.encode(encoding))
    return read_dictionary(path).rows()


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        ("Hund\tdog\nTür\tfront door\n", PLAIN),
        ("\ufeffHund,dog\r\nTür,front door", PLAIN),
        ('sep=;\n"Hund";"dog"\n;\n Tür ; front door \n', PLAIN),
        ("# nouns\nsource,target\nHund,dog\n\nTür,front door\nHund,dog\n", PLAIN),
        ("My words,\n\nSource,Target\nHund,dog\nTür,front\xa0door\n", PLAIN),
        ("German,English\nHund,dog\nTür,front door\n", PLAIN),
        ("de\ten\nHund\tdog\nTür\tfront door\n", PLAIN),
        ("Hund;dog;noun\nTür;front door;noun\n", PLAIN),
        ("Hund\tdog\t0.5\nTür\tfront door\nTor\tdog\t0\n", WEIGHTED),
        ("Wort;Übersetzung;Gewicht\nHund;dog;0,5\nTür;front door;1\n", WEIGHTED),
        ("weight,note,Target,Source\n50%,,dog,Hund\n1,,front door,Tür\n", WEIGHTED),
        (",a,b,c\n0,Hund,dog,0.5\n1,Tür,front door,1\n", WEIGHTED),
        ("Hund dog 40\nHund  hound 10\n", [("Hund", "dog", 1.0), ("Hund", "hound", 0.25)]),
        ('"\t"\n,\t,\n#\t#\n', [('"', '"', 1.0), (",", ",", 1.0), ("#", "#", 1.0)]),
        ('",",";"\n"a;b",c\n', [(",", ";", 1.0), ("a;b", "c", 1.0)]),
    ],
)
def test_the_ways_people_save_word_lists(tmp_path, text, entries):
    assert read(tmp_path, text) == entries


def test_utf_16_is_read(tmp_path):
    assert read(tmp_path, "Hund\tdog\r\nTür\tfront door\r\n", "utf-16") == PLAIN


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\nc,d\nlonely\n", "line 3: expected a word and its translation"),
        ("a,b,1\nc,d,much\n", "line 2: a weight is a number from 0 up, not 'much'"),
        ("a,b,1\nc,d,-2\n", "line 2: a weight"),
        ("a,b,1\nc,d,nan\n", "line 2: a weight"),
        ("a;b;1,200\n", "line 1: is 1,200 in thousands or a decimal"),
        ("0 2 0.5\n3 4 1\n", "line 1: the words are all numbers"),
        ("", "no entries"),
        ("source,target\n", "no entries"),
    ],
)
def test_errors_name_the_line(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("text", "entries"),
    [
        ("dog @ Hund\nfront door @ Tür\n", PLAIN),
        ("Hund ||| dog\nTür ||| front door\n", PLAIN),
        ("Hund ||| dog ||| .1 .2 .5 .3 ||| 0-0 ||| 9 4 2 ||| |||\nTür ||| front door\n", WEIGHTED),
        ("&quot; ||| &apos;s , ||| 1\n", [('"', "'s ,", 1.0)]),
        ("<eps>\tthe\t-0.1\nHund\tdog\t-0.6931471805599453\nTür\tfront door\t0\n", WEIGHTED),
        ("Wort Sinn Gewicht\nHund dog 0.5\nTür front\xa0door 1\n", WEIGHTED),
        ("NULL the 0.3\nHund dog 5e-01\nTür front\xa0door 1\n", WEIGHTED),
        ('" " 0.5\n, , 1\n@ @ 1\n', [('"', '"', 0.5), (",", ",", 1.0), ("@", "@", 1.0)]),
        ("10\xa0000 10,000\nHund dog\nTür door\n", [("10 000", "10,000", 1.0), *ONE_WORD]),
    ],
)
def test_the_tables_that_aligners_write(tmp_path, caplog, text, entries):
    assert read(tmp_path, text) == entries
    assert not caplog.text


@pytest.mark.parametrize(("name", "weights"), [("hun.dic", [1, 1]), ("moses.txt", [0.8, 0.7])])
def test_hunalign_and_moses(name, weights):
    assert read_dictionary(CASES / "dictionary-separator-message" / name).rows() == [
        ("Katze", "cat", weights[0]),
        ("schlafen", "sleep", weights[1]),
    ]


def test_a_phrase_among_spaces_is_whole_and_reported(tmp_path, caplog):
    entries = read_dictionary(CASES / "dictionary-phrase-cut/words.txt").rows()
    assert entries[2] == ("apfelbaum", "apple tree", 1.0)
    assert "words.txt, line 3: spaces divide more than two words" in caplog.text
    assert read(tmp_path, "Hund dog 0.5\nTür front door 1\n") == WEIGHTED


def test_a_third_word_on_every_line_is_a_column(tmp_path, caplog):
    assert read(tmp_path, "Hund dog noun\nTür door noun\n") == ONE_WORD
    assert "only the first two are read" in caplog.text


def test_a_quoted_cell_may_hold_a_line_break():
    lines = ["source,target,weight", 'Hund,"hunting', 'dog",０．５', '"junger', 'Bär",cub,1']
    rows = [("Hund", "hunting dog", 0.5), ("junger Bär", "cub", 1)]
    assert parse_dictionary(lines, "words").rows() == rows


def test_weights_are_not_taken_for_the_missing_translations():
    with pytest.raises(InputError, match="line 1: the header names one column of words"):
        parse_dictionary(["source,weight", "Hund,0.5"], "words")
