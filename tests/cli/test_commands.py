"""The fixed interface: streams, formats and exit statuses."""

import csv
import io
import os
import subprocess
import sys

import pytest

import rulestore
from rulestore.cli.app import COMMANDS, app
from tests.commands import COMMAND, run, run_json
from tests.helpers import EXAMPLES, mirrored, store_of


def test_from_files_to_rules_and_back_to_nothing(tmp_path):
    store = tmp_path / "it's [a] störe"
    done = run("import", store, *EXAMPLES[:2], "--links", EXAMPLES[2], "--roots", "any")
    notices = "Paired 6 sentences by id.\nStored 'de': 6 packed rules, 39 rules.\n"
    assert (done.stdout, done.stderr) == ("", notices)
    assert run_json("stats", store) == {
        "packed_rules": 6,
        "source_nodes": 25,
        "target_nodes": 23,
        "links": 16,
        "rule_roots": 18,
        "rules": 39,
        "most_rules_in_one_pair": 14,
    }
    rule = {"lhs": "gefallen(iobj $X0 nsubj $X1)", "rhs": "like(nsubj $X0 obj $X1)", "size": 1}
    assert run_json("unpack", store, 4, "--limit", 1) == [rule]
    counts = {
        "count": 1,
        "lhs_count": 1,
        "rhs_count": 1,
        "p_rhs_given_lhs": 1,
        "p_lhs_given_rhs": 1,
    }
    assert run_json("rules", store, "gefallen", "--max-size", 1) == [rule | counts]
    counted = run_json("rule", store, f"{rule['lhs']} -> {rule['rhs']}")
    assert counted.items() >= (rule | counts | {"pairs": 1}).items()
    assert "dep(A3, [A8], [A7])." in run("show", store, 1).stdout
    assert run("export", store, "-", "--to", "links").stdout == EXAMPLES[2].read_text()
    run("remove", store, "de")
    assert run_json("corpora", store) == []


def test_without_links_the_nodes_are_linked_first(tmp_path, demo):
    run("import", tmp_path / "s", demo / "de.conllu", demo / "en.conllu")
    assert run_json("rules", tmp_path / "s", "Hund")[0]["rhs"].startswith("dog")


@pytest.mark.parametrize(
    ("status", "arguments", "message"),
    [
        (1, ["stats", "missing"], "no such store"),
        (1, ["show", "STORE", "7"], "its ids run from 1 to 6"),
        (1, ["import", "STORE", "missing", "missing", "--links", "missing"], "missing"),
        (1, ["import", "no/folder", *EXAMPLES[:2], "--links", EXAMPLES[2]], "cannot write"),
        (1, ["sql", "STORE", "DROP TABLE pairs"], "only reads"),
        (1, ["demo", "STORE"], "corpora of your own"),
        (2, ["rules", "STORE", "a", "--limit", "-1"], "--limit"),
        (2, ["import", "STORE", "packed.pl", "--roots", "any"], "needs both"),
        (2, ["export", "STORE", "out"], "--to"),
        (2, ["--memory-limit", "lots", "stats", "STORE"], "such as 800MB"),
    ],
)
def test_errors_go_to_standard_error_with_their_status(
    examples, tmp_path, status, arguments, message
):
    arguments = [examples.path if each == "STORE" else each for each in arguments]
    done = run(*arguments, status=status, cwd=tmp_path)
    assert done.stdout == ""
    assert message in done.stderr
    assert list(tmp_path.iterdir()) == [examples.path]


def test_text_stays_text_in_every_output(tmp_path):
    lemmas = ["=1+1", "+a", "-a", "@a", 'a,"b"', "a\rb", "\x1b[2J", "'); DROP TABLE", "한국어"]
    quoted = " ".join(f'x "{lemma.replace(chr(34), chr(92) + chr(34))}"' for lemma in lemmas)
    store = store_of(tmp_path / "s", [mirrored(f"h({quoted})")])
    query = "SELECT lemma, -1 AS n FROM nodes WHERE side = 'source' AND node > 0 ORDER BY node"
    assert [row["lemma"] for row in run_json("sql", store.path, query)] == lemmas
    output = subprocess.check_output(
        [*COMMAND, "sql", store.path, query, "--format", "csv"], env={**os.environ, "LC_ALL": "C"}
    )
    rows = list(csv.reader(io.StringIO(output.decode(), newline="")))[1:]
    assert rows == [[f"'{lemma}" if lemma[0] in "=+-@" else lemma, "-1"] for lemma in lemmas]
    assert "\x1b" not in run("sql", store.path, query).stdout + run("show", store.path, 1).stdout


@pytest.mark.parametrize("arguments", [["unpack", "1", "--limit", "0"], ["stats"]])
def test_a_closed_pipe_ends_a_command_quietly(tmp_path, arguments):
    store = store_of(tmp_path / "s", [mirrored(f"h({'x d ' * 60})")])
    command = [*COMMAND, arguments[0], store.path, *arguments[1:]]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 0)


def test_help_loads_no_heavy_library_and_every_command_has_an_example():
    heavy = "{'duckdb', 'polars', 'numpy', 'sqlalchemy', 'numba'}"
    script = f"import sys, rulestore.cli; print(*{heavy} & set(sys.modules), end='')"
    assert subprocess.check_output([sys.executable, "-c", script]) == b""
    assert run("--version").stdout == f"rulestore {rulestore.__version__}\n"
    for name, command in zip(COMMANDS, app.registered_commands, strict=True):
        assert f"rulestore {name} " in command.callback.__doc__
