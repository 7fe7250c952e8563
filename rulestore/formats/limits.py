"""How large an input may be. Each limit is far above real use, and keeps a refusal quick."""

from rulestore.structures import MAX_NODES

MAX_LINE_BYTES = 1 << 20
MAX_STRUCTURE_BYTES = 1 << 26
#: Of Prolog terms, and of f-structures without a PRED. Trees are bounded by their nodes alone.
MAX_NESTING = 2_000
#: The work of listing one f-structure's paths, shared ones anew: some 400,000 short paths.
MAX_UNFOLDING = 5_000_000

TOO_MANY_NODES = f"the structure has more than {MAX_NODES:,} nodes, which is the limit"
TOO_DEEP = f"a value is nested more than {MAX_NESTING:,} deep, the limit"
TOO_MANY_PATHS = "shared f-structures unfold into more paths than the limit allows"
LINE_TOO_LONG = f"the line is longer than {MAX_LINE_BYTES:,} bytes, which is the limit"
STRUCTURE_TOO_LONG = f"no structure ends within {MAX_STRUCTURE_BYTES >> 20} MiB, which is the limit"
