"""Runs every benchmark, against one baseline. Each module also runs alone."""

from importlib import import_module

for name in (
    "store",
    "table1",
    "formats",
    "limits",
    "kills",
    "alignment",
    "translation",
    "selection",
    "search",
    "open_rules",
    "drawing",
    "explorer",
    "scale",
    "cluster",
):
    print(f"\n== {name}", flush=True)
    import_module(f"benchmarks.{name}").main()
