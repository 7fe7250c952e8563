"""The `# key = value` lines that stand before a structure in CoNLL-U and in DSyntS."""

import re

_NOT_IN_IDS = re.compile(r"[\s/]")


class SentenceIds:
    """Hands out the ids of one file, which must be distinct and hold no space or slash."""

    def __init__(self) -> None:
        self._uses: dict[str, int] = {}

    def __contains__(self, wanted: str) -> bool:
        return _NOT_IN_IDS.sub("_", wanted) in self._uses

    def claim(self, wanted: str) -> str:
        name = plain = _NOT_IN_IDS.sub("_", wanted)
        while name in self._uses:
            self._uses[plain] += 1
            name = f"{plain}-{self._uses[plain]}"
        self._uses[name] = 1
        return name


def serialize_comments(name: str | None, text: str | None, fragment: bool) -> str:
    values = {"sent_id": name, "text": text, "fragment": "yes" if fragment else None}
    return "".join(
        f"# {key} = {line}\n" for key, value in values.items() if (line := one_line(value))
    )


def one_line(text: str | None) -> str:
    return " ".join((text or "").replace("\t", " ").splitlines()).strip(" ")
