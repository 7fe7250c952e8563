"""What `select` does: read the user's files, induce rules, and store them."""

from rulestore.formats import read_lines
from rulestore.formats.text import display_name
from rulestore.formats.word_lists import read_dictionary
from rulestore.open_rules.constraints import default_constraints, read_constraints
from rulestore.open_rules.induction import Induced, induce
from rulestore.open_rules.storage import refuse_if_edited, save_induced
from rulestore.runtime.choices import SelectionSettings
from rulestore.runtime.files import StrPath
from rulestore.store import Database, Reader


def select(
    store: Database,
    chosen: Reader,
    settings: SelectionSettings,
    constraints: StrPath | None,
    dictionary: StrPath | None,
    encoding: str | None,
    replace: bool,
) -> Induced:
    if constraints is None:
        allowed = read_constraints(default_constraints().split("\n"), "<default>")
    else:
        allowed = read_constraints(read_lines(constraints, encoding), display_name(constraints))
    word_list = None if dictionary is None else read_dictionary(dictionary, encoding)
    if not replace:
        refuse_if_edited(store)
    induced = induce(store, chosen, allowed, settings, word_list)
    with store.writing() as writer:
        # They may have been edited meanwhile.
        if not replace:
            refuse_if_edited(writer)
        save_induced(writer, induced, chosen.corpora)
    return induced
