"""Values from the address bar, where anything may stand."""

from flask import request


def number(name: str, default: int, least: int, most: int) -> int:
    return min(max(request.args.get(name, default, type=int), least), most)


def page_number() -> int:
    return number("page", 1, 1, 1_000_000)
