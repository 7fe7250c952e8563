"""Keeps other sites, open in the same browser, away from the explorer."""

import re

from flask import Response, abort, request

LOOPBACK = "127.0.0.1"

_OWN_HOST = re.compile(r"(127\.0\.0\.1|localhost)(:[0-9]{1,5})?", re.IGNORECASE)
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; style-src 'self'; img-src data:; form-action 'self'; "
        "base-uri 'none'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
}


def refuse_strangers() -> None:
    # Another site can point its own name at the loopback address, but cannot change this header.
    if not _OWN_HOST.fullmatch(request.headers.get("Host", "")):
        abort(400, "The explorer answers only to 127.0.0.1 and localhost.")
    own = request.host_url.rstrip("/")
    foreign = request.headers.get("Origin", own) != own or request.headers.get(
        "Sec-Fetch-Site", "none"
    ) not in ("none", "same-origin")
    follows_link = request.method == "GET" and request.headers.get("Sec-Fetch-Dest") == "document"
    if foreign and not follows_link:
        abort(403, "Another site sent this request.")


def add_headers(response: Response) -> Response:
    response.headers.update(_HEADERS)
    return response
