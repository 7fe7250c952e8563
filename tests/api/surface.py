"""What a program can use of the installed rulestore, as one fact on each line.

To record a release, run this file with that release's Python, on a copy of its store in
`tests/store/released`, and keep the lines that are new in `released/`.
"""

import dataclasses
import inspect
import json
import subprocess
import sys
from enum import EnumType
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import polars as pl
import typer.main

import rulestore
from rulestore.cli.app import app

SIDES = [Path(__file__).parents[1] / "examples" / name for name in ("de.conllu", "en.conllu")]
LINKS = SIDES[0].with_name("de-en.links")
RULE = "gefallen(iobj $X0 nsubj $X1) -> like(nsubj $X0 obj $X1)"
VIEWS = [
    "packed_rules",
    "nodes",
    "links",
    "context_variables",
    "constraints",
    "dep_relations",
    "rule_roots",
    "primitive_rules",
    "feature_covariation",
    "feature_predictability",
    "selected_rules",
    "rule_candidates",
    "baseline_dictionary",
    "selection",
]
#: The arguments after the store, of each command that prints JSON.
COMMANDS = [
    ["stats"],
    ["corpora"],
    ["rules", "gefallen"],
    ["rule", RULE],
    ["rule", RULE, "--sentences"],
    ["unpack", "1"],
    ["features", "--method", "predictability", "--min-pairs", "0"],
    ["features", "--method", "predictability", "--min-pairs", "0", "--by-pos"],
    ["features", "--matrix", "--method", "predictability"],
    ["features", "--values", "Number", "Number"],
    ["features", "--evidence", "Number", "Number"],
    ["selected"],
    ["evaluate", *SIDES, "--jobs", "1"],
    ["tune", *SIDES, "--rounds", "1"],
    ["select"],
]


def calls():
    """Names, arguments with their defaults, and the places of those that need no keyword."""
    for name in rulestore.__all__:
        yield name
        if inspect.isfunction(found := getattr(rulestore, name)):
            yield from _arguments(name, found)
    for name in ("RuleStore", "Node", "Structure", "RuleUse", "Translation"):
        yield from _arguments(name, kind := getattr(rulestore, name))
        yield from _members(name, kind)
    for name in rulestore.__all__:
        if name.endswith("Error"):
            yield from (f"{name} is a {base.__name__}" for base in getattr(rulestore, name).mro())


def options():
    group = typer.main.get_command(app)
    hints = {each.name: get_type_hints(each.callback) for each in app.registered_commands}
    for name, command in {"": group, **group.commands}.items():
        for place, each in enumerate(p for p in command.params if p.opts[0][0] != "-"):
            yield f"$ {name}: argument {place} is {each.name}"
        for each in command.params:
            for flag in (flag for flag in each.opts + each.secondary_opts if flag[0] == "-"):
                takes = 0 if each.is_flag else each.nargs
                yield f"$ {name} {flag}: takes {takes}{', repeated' * each.multiple}"
                if not each.required:
                    yield f"$ {name} {flag}: is {each.default!r} by default"
                choices = _choices(hints.get(name, {}).get(each.name))
                yield from (f"$ {name} {flag} {choice}" for choice in choices)


def results(path):
    """Of a trained store of the examples, with selected rules. This writes to it."""
    with rulestore.RuleStore(path) as store:
        for view in VIEWS:
            columns = store.sql(f"DESCRIBE {view}")["column_name", "column_type"].rows()
            yield from (f"SQL {view}.{column} {kind}" for column, kind in columns)
        (translation, *_) = store.translate(SIDES[0], explain=True, to="json", jobs=1)
        yield from _keys("translate --to json", json.loads(str(translation)))
        found = {
            "stats": store.stats(),
            "corpora": store.corpora(),
            "pairs": store.pairs(),
            "lemmas": store.lemmas(),
            "rules": store.rules("gefallen"),
            "primitive_rules": store.primitive_rules("gefallen"),
            "rule_counts": store.rule_counts(RULE),
            "rule_sentences": store.rule_sentences(RULE),
            "unpack": (rule := next(store.unpack(1))),
            "unpack.constraints": rule.constraints,
            "show": store.show(1),
            "features": store.features(),
            "features by_pos": store.features("predictability", by_pos=True),
            "feature_matrix": store.feature_matrix(),
            "feature_values": store.feature_values("Number", "Number"),
            "feature_evidence": store.feature_evidence("Number", "Number"),
            "selected_rules": store.selected_rules(),
            "evaluate": store.evaluate(*SIDES, jobs=1),
            "tune": store.tune(*SIDES, rounds=1),
            "select": store.select(),
            "train": store.train(),
            "import_corpus": store.import_corpus(*SIDES, LINKS, corpus="again"),
            "align": rulestore.align(*SIDES),
            "score_links": rulestore.score_links(LINKS, LINKS),
            "InputError": rulestore.InputError("cause"),
        }
    yield from (f"weight {name}" for name in found["tune"].weights)
    for name, result in found.items():
        if isinstance(result, pl.DataFrame):
            columns = enumerate(result.schema.items())
            yield from (f"{name} -> column {n} {column} {kind}" for n, (column, kind) in columns)
        else:
            yield from _members(f"{name} ->", type(result), getattr(result, "__dict__", ()))


def json_keys(path, run):
    """Of such a store. `run` takes a command's arguments, and gives what it prints as JSON."""
    for name, *arguments in COMMANDS:
        flags = [each for each in arguments if str(each).startswith("--")]
        yield from _keys(" ".join([name, *flags]), run(name, path, *arguments))
    yield from _keys("score-links", run("score-links", LINKS, LINKS))


def _arguments(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values()):
        if each.kind == each.POSITIONAL_OR_KEYWORD:
            yield f"{name}({each.name}) at {place}"
        if each.kind != each.VAR_KEYWORD:
            yield f"{name}({each.name})"
        if each.default is not each.empty:
            yield f"{name}({each.name}={each.default!r})"


def _choices(annotation):
    if get_origin(annotation) is Literal:
        return get_args(annotation)
    if isinstance(annotation, EnumType):
        return [each.value for each in annotation]
    return [choice for part in get_args(annotation) for choice in _choices(part)]


def _members(name, kind, more=()):
    inherited = {*dir(tuple), *dir(Exception)}
    fields = (
        [each.name for each in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    )
    for member in sorted({*dir(kind), *fields, *more}):
        if member[0] != "_" and member not in inherited:
            yield f"{name}.{member}"
            if inspect.isfunction(method := getattr(kind, member, None)):
                yield from _arguments(f"{name}.{member}", method)
    # A node is read by its attributes, and gains more of them.
    if issubclass(kind, tuple) and kind is not rulestore.Node:
        yield f"{name} unpacks into {' '.join(kind._fields)}"


def _keys(name, document):
    for row in document[:1] if isinstance(document, list) else [document]:
        for key, value in row.items() if isinstance(row, dict) else ():
            yield f"JSON {name}: {key}"
            if isinstance(value, list):
                yield from _keys(f"{name}: {key}", value)


def _run_json(*arguments):
    command = [sys.executable, "-m", "rulestore", *arguments, "--format", "json"]
    return json.loads(subprocess.check_output(command))


if __name__ == "__main__":
    store = sys.argv[1]
    print(*calls(), *options(), *json_keys(store, _run_json), *results(store), sep="\n")
