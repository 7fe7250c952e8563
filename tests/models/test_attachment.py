import numpy as np

from rulestore.models.attachment import _OPEN, _span


def spanned(edges, sentences, articles=()):
    heads, is_article = np.full(len(sentences), _OPEN), np.isin(range(len(sentences)), articles)
    _span(*np.array(edges).T.copy(), np.array(sentences), is_article, is_article, heads)
    return heads.tolist()


def test_the_best_edges_are_taken_but_for_a_cycle_a_second_head_or_a_second_top():
    edges = [(0, 1), (1, 2), (2, 0), (0, 2), (2, -1), (3, -1), (4, -1), (3, 1)]
    assert spanned(edges, [0, 0, 0, 0, 1]) == [1, 2, -1, 1, -1]


def test_no_head_gets_a_second_article():
    edges = [(0, 1), (2, 1), (2, 3), (1, -1), (3, 1)]
    assert spanned(edges, [0] * 4) == [1, -1, 1, 1]
    assert spanned(edges, [0] * 4, articles=[0, 2]) == [1, -1, 3, 1]
