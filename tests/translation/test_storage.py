"""Stores hold their models under these names, so no change to the code may change one."""

from itertools import product

CLASSIFIERS = [
    "transfer.word_choice.cores.chooser",
    "transfer.word_choice.form_chooser",
    "transfer.word_choice.insertion_chooser",
    "transfer.reordering.pair_chooser",
    "transfer.reordering.placement_chooser",
    "transfer.attachment.head_chooser",
    "transfer.attachment.relation_chooser",
    "generation.word_order",
]
OF_A_CLASSIFIER = [
    "context.keys:npy",
    "context.codes:npy",
    "context.scales:npy",
    "candidates.keys:npy",
    "candidates.codes:npy",
    "candidates.scales:npy",
    "whole_bags:json",
]
OTHERS = [
    "transfer.has_forms:json",
    "transfer.trust:json",
    "transfer.word_choice.cores.lexicon.vocabulary.words:arrow",
    "transfer.word_choice.cores.lexicon.spellings:arrow",
    "transfer.word_choice.cores.lexicon.guess_rates:json",
    "transfer.networks:json",
    "transfer.word_choice.cores.lexicon.copy_rates:arrow",
    "transfer.reordering.frames:arrow",
    "transfer.attachment.relations.top:json",
    "transfer.attachment.relations.names:arrow",
    "transfer.attachment.relations.source_relations:npy",
    "transfer.attachment.relations.priors:npy",
    "transfer.dependency_model.order:json",
    "transfer.dependency_model.keys:npy",
    "transfer.dependency_model.values:npy",
    "transfer.correspondences:arrow",
    "transfer.source_marks.treatments:json",
    "generation.affixes:arrow",
    "generation.surface.tokens:arrow",
    "generation.surface.capitals:arrow",
    "generation.surface.spacing.weights:arrow",
    "generation.surface.clitics.runs:json",
    "generation.surface.clitics.endings:json",
    "generation.surface.gaps:json",
    "generation.surface.usual_odds:json",
    "generation.string_model.order:json",
    "generation.string_model.keys:npy",
    "generation.string_model.values:npy",
]


def test_the_stored_names_are_those_of_format_4(sample):
    names = [*map(".".join, product(CLASSIFIERS, OF_A_CLASSIFIER)), *OTHERS]
    assert set(sample.sql("FROM model_parts")["name"]) == {f"models.{name}" for name in names}
    assert sample.sql("SELECT model_format FROM training").item() == 4
