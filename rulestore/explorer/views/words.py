from flask import Blueprint, Response, render_template

from rulestore.drawing import tables
from rulestore.explorer import downloads
from rulestore.explorer.addresses import is_on, text, within
from rulestore.explorer.open_rules import shown_rules
from rulestore.explorer.served import served
from rulestore.search.words import has_word, parts_of_speech, similar_lemmas, word_request

pages = Blueprint("words", __name__)

_MOST_RULES, _MOST_TRANSLATIONS = 12, 12


@pages.get("/word")
def entry() -> str | Response:
    store, typed, pos = served(), text("lemma"), text("pos") or None
    scope, is_whole = store.scope(**within()), is_on("all") or downloads.wants("rules")
    lemma, translations, rules = store.entry(
        typed, pos=pos, limit=None if is_whole else _MOST_RULES + 1, **within()
    )
    if downloads.wants("translations"):
        return downloads.table(translations)
    if downloads.wants("rules"):
        return downloads.table(rules, tables.rules)
    tags = parts_of_speech(store.database, scope, lemma)
    if translations.is_empty():
        return render_template(
            "no_word.html",
            typed=typed,
            pos=pos if tags else None,
            is_on_other_side=has_word(store.database, scope, "target", typed),
            similar=similar_lemmas(store.database, scope, typed, 20) if typed else [],
        )
    shown = shown_rules(rules if is_whole else rules.head(_MOST_RULES))
    listed = [
        {**row, "rules": [rule for rule in shown if rule["translation"] == row["translation"]]}
        for row in translations.iter_rows(named=True)
    ]
    return render_template(
        "word.html",
        typed=typed,
        lemma=lemma,
        pos=pos,
        tags=tags,
        total=translations["count"].sum(),
        translations=listed,
        most_translations=len(listed) if is_whole else _MOST_TRANSLATIONS,
        has_more_rules=len(shown) < rules.height,
        commonest=next(iter(translations["translation"].drop_nulls()), lemma),
        request_for=lambda *translation: word_request(lemma, pos, *translation),
    )
