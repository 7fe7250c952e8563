"""What the server of `commands.run` loads once. Nothing here may start a thread."""

import pkgutil
from importlib import import_module

import alembic.command  # noqa: F401
import sacrebleu.metrics  # noqa: F401
from numba.core.registry import cpu_target

import rulestore

for module in pkgutil.walk_packages(rulestore.__path__, "rulestore."):
    if not module.name.startswith(("rulestore.explorer", "rulestore.__main__")):
        import_module(module.name)
import_module("rulestore.cli")
# Numba does this before it loads its first kernel.
cpu_target.target_context.refresh()
