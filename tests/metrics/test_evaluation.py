import pickle
import sys
from types import SimpleNamespace

import pytest

import rulestore.metrics
from rulestore.metrics.evaluation import evaluate
from tests.helpers import tree

NEW_METRIC = """
from rulestore.metrics import Metric, Score

class SizeRatio(Metric):
    name = "size_ratio"

    def score(self, pairs):
        made, wanted = (sum(len(each.nodes) for each in side) for side in zip(*pairs))
        return Score(made / wanted, "unit:nodes")
"""


def scores():
    def result(source, output, covered, connected):
        return SimpleNamespace(
            source=tree(source),
            structure=tree(output),
            text=None,
            features={"dropped_word_penalty": 1.0},
            covered=covered,
            connected=connected,
        )

    results = [
        (result("bellen(subj Hund)", "bark(subj dog)", 2, True), tree("bark(subj dog(det the))")),
        (result("Katze(det die)", "cat", 1, False), tree("cat(det the)")),
    ]
    return evaluate(results, {"Katze": "cat", "Hund": "dog"}, None)


def test_each_field_on_a_case_worked_out_on_paper():
    # The output has 3 of the 5 triples, and the baseline's 4 triples have 1: the top `cat`.
    assert scores() == pytest.approx((2, 75, 200 / 9, 100, 60, 75, 75, 50, *[None] * 5))
    further = {"dropped_words": 2, "passed_words": 1, "doubled_words": 0}
    assert (
        scores()._asdict() == dict(zip(rulestore.Scores._fields, scores(), strict=True)) | further
    )


def test_a_new_metric_is_one_file(tmp_path, monkeypatch):
    (tmp_path / "size_ratio.py").write_text(NEW_METRIC)
    monkeypatch.setattr(rulestore.metrics, "__path__", [*rulestore.metrics.__path__, str(tmp_path)])
    found = pickle.loads(pickle.dumps(scores()))
    del sys.modules["rulestore.metrics.size_ratio"], rulestore.metrics.size_ratio
    assert len(found) == 13
    assert found.size_ratio == found._asdict()["size_ratio"] == 3 / 5
    assert found._asdict()["size_ratio_signature"] == "unit:nodes"
