"""One module for each part of the explorer. Each holds a Flask blueprint named `pages`."""

from rulestore.explorer.views import (
    divergences,
    features,
    home,
    overview,
    pairs,
    rules,
    search,
    selected,
    sql,
    translation,
    words,
)

ALL = [
    view.pages
    for view in (
        home,
        words,
        search,
        divergences,
        features,
        pairs,
        rules,
        selected,
        translation,
        sql,
        overview,
    )
]
