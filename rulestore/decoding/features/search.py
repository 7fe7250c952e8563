"""The features that look across hyperedges, so that the searches compute them, in this order."""

from rulestore.decoding.features.base import Feature


class StringLanguageModel(Feature):
    name, weight = "string_model", 0.5


class DependencyLanguageModel(Feature):
    name, weight = "dependency_model", 0.05


class FragmentedStructurePenalty(Feature):
    """The trees that a translation falls into before repair, less one."""

    name, weight = "fragmented_structure_penalty", -0.3
