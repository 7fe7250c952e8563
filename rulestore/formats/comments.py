"""The `# key = value` lines that stand before a structure in CoNLL-U and in DSyntS."""

from __future__ import annotations


def serialize_comments(name: str | None, text: str | None, fragment: bool) -> str:
    values = {"sent_id": name, "text": text, "fragment": "yes" if fragment else None}
    return "".join(
        f"# {key} = {line}\n" for key, value in values.items() if (line := one_line(value))
    )


def one_line(text: str | None) -> str:
    return " ".join((text or "").replace("\t", " ").splitlines()).strip(" ")
