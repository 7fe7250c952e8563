import json
from decimal import Decimal

from rulestore.formats.tables import csv_text, json_text, table_text


def test_numbers_stand_to_the_right_and_small_ones_keep_their_digits():
    lines = "".join(table_text(["word", "p"], [("ab", 0.5), (None, 0.00001234)])).splitlines()
    assert [line.split() for line in lines] == [["word", "p"], ["ab", "0.5000"], ["1.234e-05"]]
    assert len(set(map(len, lines))) == 1


def test_csv_keeps_text_from_running_as_a_formula():
    rows = [("=1+1", -2), (" @x", None), ("a\rb", True)]
    assert "".join(csv_text(["a", "b"], rows)) == "a,b\n'=1+1,-2\n' @x,\n\"a\rb\",true\n"


def test_json_is_valid_for_any_number_and_for_no_rows():
    rows = [(10**40, float("nan")), (Decimal("1E+3"), [0.5])]
    expected = [{"a": 10**40, "b": None}, {"a": 1000, "b": [0.5]}]
    assert json.loads("".join(json_text(["a", "b"], rows))) == expected
    assert json.loads("".join(json_text(["a"], []))) == []
