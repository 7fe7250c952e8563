import numpy as np

from rulestore.models.attachment import _spanning_trees


def test_the_best_edges_are_taken_but_for_a_cycle_a_second_head_or_a_second_top():
    edges = [(0, 1), (1, 2), (2, 0), (0, 2), (2, -1), (3, -1), (4, -1), (3, 1)]
    heads = _spanning_trees(*np.array(edges).T, sentence_of=np.array([0, 0, 0, 0, 1]))
    assert heads.tolist() == [1, 2, -1, 1, -1]
