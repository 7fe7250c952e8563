"""Optional dependencies."""

from importlib import import_module

from rulestore.runtime.errors import RulestoreError


def require_extra(extra: str, *modules: str) -> None:
    for module in modules:
        try:
            import_module(module)
        except ImportError as error:
            raise RulestoreError(
                f"this needs the extra {extra!r}; install rulestore with it, as "
                f"pip install '.[{extra}]' does in a checkout"
            ) from error
