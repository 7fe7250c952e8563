"""The Python API. `RuleStore` gathers one class of methods for each area."""

from rulestore.api.contents import Contents
from rulestore.api.correcting import Correcting
from rulestore.api.exporting import Exporting
from rulestore.api.features import Features
from rulestore.api.importing import Importing
from rulestore.api.looking_up import LookingUp
from rulestore.api.pinning import Pinning
from rulestore.api.rules import Rules
from rulestore.api.selecting import Selecting
from rulestore.api.showing import Showing
from rulestore.api.translating import Translating


class RuleStore(
    Contents,
    Importing,
    Correcting,
    Exporting,
    Rules,
    LookingUp,
    Features,
    Selecting,
    Showing,
    Translating,
    Pinning,
):
    """One store file.

    The file is opened read-only by the first call that needs it, and for writing only while a
    method writes. Until `close`, or the end of a `with` block, no other process can write to it.
    """
