from typing import Annotated

from typer import Option

from rulestore.cli import options
from rulestore.cli.display import note
from rulestore.runtime.extras import require_extra


def run(
    store: options.Store,
    port: Annotated[
        int, Option(min=0, max=65535, metavar="N", help="The port; 0 takes any free one.")
    ] = 8321,
) -> None:
    """Explore a store in a browser.

    The page is read-only, and only this machine can reach it.

    \b
    Example:
      rulestore serve demo.duckdb
    """
    require_extra("web", "flask", "waitress")
    from rulestore.explorer import serve

    serve(store, port, lambda address: note(f"Exploring {store} at {address} (Ctrl-C stops it)"))
