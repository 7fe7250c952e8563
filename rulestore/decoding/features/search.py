"""The features that look across hyperedges, so that the searches compute them, in this order."""

from rulestore.decoding.features.base import SearchFeature


class StringLanguageModel(SearchFeature):
    name, weight = "string_model", 0.5


class DependencyLanguageModel(SearchFeature):
    name, weight = "dependency_model", 0.05


class FragmentedStructurePenalty(SearchFeature):
    """The trees that a translation falls into before repair, less one."""

    name, weight = "fragmented_structure_penalty", -0.3
