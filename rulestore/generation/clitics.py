"""How a host and its clitics are spelled as one token, also where training never showed the two.

Most tokens merely join their words. But a host may change its end (*dando lo*: *dándolo*), and a
run of clitics may have a spelling of its own (*בית_ _של_ _הוא*: *ביתו*).
"""

from __future__ import annotations

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from rulestore.models.inflection import shared_start

#: The most letters at the end of a host that choose its change.
_ENDING = 5
#: Clitics with a spelling of their own need this many hosts, of this many letters. With fewer,
#: the token is a contraction such as *im*, which says nothing of other words.
_LEAST_HOSTS = _LEAST_LETTERS = 3


class _Split(NamedTuple):
    """A token as the spelling of its proclitics, its host and its enclitics."""

    words: tuple[str, ...]
    host: int
    prefix: str
    stem: str
    suffix: str

    def respelled_runs(self) -> list[tuple[str, str]]:
        before, after = self.words[: self.host], self.words[self.host + 1 :]
        runs = [("before", before, self.prefix), ("after", after, self.suffix)]
        return [(_name(side, *run), text) for side, run, text in runs if "".join(run) != text]


@dataclass(frozen=True, eq=False)
class Clitics:
    #: By side and words: the runs of clitics that are not spelled as their words are.
    runs: dict[str, str] = field(default_factory=dict)
    #: By the number of enclitics and a host's ending: what that ending becomes.
    endings: dict[str, str] = field(default_factory=dict)

    @classmethod
    def learn(
        cls, tokens: Iterable[tuple[tuple[str, ...], str]]
    ) -> tuple[Clitics, set[tuple[str, ...]]]:
        """From distinct tokens in lower case. Also gives those that are a host with clitics."""
        splits = [split for words, token in tokens if (split := _split(words, token))]
        spellings = Counter(run for split in splits for run in split.respelled_runs())
        splits = [
            s for s in splits if all(spellings[r] >= _LEAST_HOSTS for r in s.respelled_runs())
        ]
        runs = dict(run for run, count in spellings.most_common()[::-1] if count >= _LEAST_HOSTS)

        changes: dict[str, Counter[str]] = defaultdict(Counter)
        for words, at, _, stem, _ in splits:
            host, kept = words[at], shared_start(words[at], stem)
            for start in range(max(0, len(host) - _ENDING), len(host)):
                # An ending too short to hold the change counts as one that does not change.
                changed = stem[start:] if start <= kept else host[start:]
                changes[_name(len(words) - at - 1, host[start:])][changed] += 1
        endings = {name: counts.most_common(1)[0][0] for name, counts in changes.items()}
        changing = {name for name, ending in endings.items() if name.split("\n")[1] != ending}
        needed = {
            name: ending
            for name, ending in endings.items()
            if not changing.isdisjoint(_endings_of(*name.split("\n")))
        }
        return cls(runs, needed), {split.words for split in splits}

    def join(self, forms: Sequence[str]) -> str:
        lower = [form.lower() for form in forms]

        def runs(host: int) -> tuple[str | None, str | None]:
            before, after = _name("before", *lower[:host]), _name("after", *lower[host + 1 :])
            return self.runs.get(before), self.runs.get(after)

        at = max(range(len(forms)), key=lambda at: (-runs(at).count(None), len(forms[at])))
        host, (prefix, suffix) = forms[at], runs(at)
        for name in _endings_of(len(forms) - at - 1, lower[at]):
            if name in self.endings:
                ending, changed = name.split("\n")[1], self.endings[name]
                kept = shared_start(ending, changed)
                host = host[: len(host) - len(ending) + kept] + changed[kept:]
                break
        prefix = "".join(forms[:at]) if prefix is None else prefix
        return prefix + host + ("".join(forms[at + 1 :]) if suffix is None else suffix)


def _name(*parts: object) -> str:
    return "\n".join(map(str, parts))


def _endings_of(enclitics: int | str, host: str) -> list[str]:
    """Longest first."""
    return [_name(enclitics, host[-size:]) for size in range(min(_ENDING, len(host)), 0, -1)]


def _split(words: tuple[str, ...], token: str) -> _Split | None:
    """The host is the longest word that the token shows most of, accents aside."""
    plain = _unaccented(token)
    by_length = sorted(range(len(words)), key=lambda at: -len(words[at]))
    for at in by_length:
        host, before, after = words[at], "".join(words[:at]), "".join(words[at + 1 :])
        if before + host + after == token:
            return _Split(words, at, before, host, after)
        shared = (shared_start(_unaccented(host), plain[n:]) for n in range(len(token)))
        kept, start = max((size, -n) for n, size in enumerate(shared))
        start, end = -start, kept - start
        if kept >= max(_LEAST_LETTERS - 1, len(host) / 2):
            if token[end:].endswith(after):
                end = len(token) - len(after)
            split = _Split(words, at, token[:start], token[start:end], token[end:])
            if kept >= _LEAST_LETTERS or not split.respelled_runs():
                return split
    return None


def _unaccented(text: str) -> str:
    """Of the same length."""
    return "".join(unicodedata.normalize("NFD", letter)[0] for letter in text)
