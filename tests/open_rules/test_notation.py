import pytest
from hypothesis import given
from hypothesis import strategies as st

from rulestore import InputError
from rulestore.open_rules import RuleSet, read_constraints, read_rules, write_rules
from rulestore.open_rules.notation import RatedRule, serialize_open_rule
from rulestore.open_rules.rules import Mention
from tests.open_rules.test_transfer import any_rules

WORDS = st.sampled_from(["a", "$X", "class", "aid", "_", "#", "@B:", 'a "b"\n@C: (', "", "->", "é"])
FEATURES = st.dictionaries(WORDS, WORDS, max_size=2).map(lambda each: tuple(sorted(each.items())))


def test_the_notation_of_the_paper_is_read():
    text = """
        @GERMAN:
          {horchen} [class=v] (
            # an object
            s1 $OBJECT [case={acc}]
          )
        @ENGLISH:
          listen [class=verb] ( attr to [class=preposition] ( ii $OBJECT ) )
        @-2xLOG_LIKELIHOOD: 12.5
    """
    ((rule, ratio, _),) = read_rules(text.split("\n"), "rules").rules
    assert serialize_open_rule(rule) == (
        "horchen[class=v](s1 $X0[case=acc])",
        "listen[class=verb](attr to[class=preposition](ii $X0))",
    )
    # A lemma, a class, a feature and a relation; then two lemmas, classes and relations.
    assert (rule.partners, rule.specificity, ratio) == ((0, -1, 1), 4 + 6, 12.5)


@given(any_rules(), st.data())
def test_rules_read_back_as_they_were_written(rule, data):
    def filled(pattern):
        mentions = [
            Mention(
                data.draw(WORDS if mention.lemma else st.none() | WORDS),
                data.draw(st.none() | WORDS),
                data.draw(FEATURES),
            )
            for mention in pattern.mentions
        ]
        return pattern._replace(mentions=tuple(mentions))

    rated = RatedRule(rule._replace(source=filled(rule.source), target=filled(rule.target)), 1.25)
    text = "".join(write_rules(RuleSet([rated], ["a b"], rated.rule.target.mentions)))
    (found,), single, defaults = read_rules(text.split("\n"), "rules")
    assert (found.rule.identity(), found.ratio, single) == (rated.rule.identity(), 1.25, ["a b"])
    assert tuple(defaults) == rated.rule.target.mentions


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a -> b", "line 1: expected a label"),
        ("@SOURCE: a\n@TARGET b", "line 2: expected a label"),
        ("@TARGET: a\n@SOURCE: b", "line 1: expected @SOURCE:"),
        ("@SOURCE: a\n@SOURCE: b", "line 2: expected @TARGET:"),
        ("@DE: a\n@EN: b\n@EN: c\n@DE: d", "line 3: expected @DE:"),
        ("\n@SOURCE: a", "line 2: this rule has no target side"),
        ("@SOURCE: a (\n\n x b\n@TARGET: c", "line 3: expected a relation"),
        ("@SOURCE: a\n@TARGET: b (\n x $Y )", r"line 3: \$Y has no partner"),
        ("@SOURCE: a (x $Y)\n@TARGET: b", r"line 1: \$Y has no partner"),
        ("@SOURCE: a (x b [aid=1])\n@TARGET: c", "line 1: aid=1 has no partner"),
        ("@SOURCE: $X\n@TARGET: $X (a $X)", r"line 2: \$X stands twice"),
        ("@SOURCE: $X (a b [aid=1])\n@TARGET: $X [aid=1]", "line 2: aid=1 gives a node a second"),
        ("@SOURCE: $X [case=$C]\n@TARGET: $X", "line 1: only a lemma can be a variable"),
        ("@SOURCE: a\n@TARGET: b\n@-2xLOG_LIKELIHOOD: high", "line 3: expected a number"),
        ("@-2xLOG_LIKELIHOOD: 1", "line 1: .* belongs after"),
        (f"@SOURCE: a ({'x b ' * 16})\n@TARGET: b", "line 1: a pattern has at most 16"),
        ("@DEFAULTS:\n a (\n x b)", "line 3: a default is one node"),
        ("# nothing", "no rule"),
    ],
)
def test_errors_in_rules_name_the_line(text, message):
    with pytest.raises(InputError, match=f"^rules(, |: ).*{message}"):
        read_rules(text.split("\n"), "rules")


SHAPE = "@SOURCE: $X [aid=$1]\n@TARGET: $Y [aid=$1]\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("@IGNORE: a", "no alignment constraint"),
        ("@ALIGNMENT: x\n@SOURCE: $X", "line 2: an alignment constraint needs both"),
        ("@SOURCE: $X\n@TARGET: $Y", "line 1: at least one of the two roots"),
        ("@SOURCE: $X [aid=$1 mention=few]\n@TARGET: $Y [aid=$1]", "line 1: no independent"),
        ("@SOURCE: $X [aid=$1 case=$C]\n@TARGET: $Y [aid=$1]", "line 1: here an attribute"),
        (SHAPE + "@INDEPENDENT:\n _\n word", "line 5: a form starts with"),
        (SHAPE + "@INDEPENDENT:\n _ [case=acc]", "line 4: a form has no values"),
        (SHAPE + "@INDEPENDENT: few", "line 3: .* at least one form"),
        (SHAPE + "@CONCURRENT:\n $X $Y", "line 4: a concurrent constraint reads like"),
        ("@INDEPENDENT: _\n@SOURCE: $X (a $Z)\n@TARGET: $X", "line 2: a node with no aid"),
    ],
)
def test_errors_in_constraints_name_the_line(text, message):
    with pytest.raises(InputError, match=message):
        read_constraints(text.split("\n"), "constraints")
