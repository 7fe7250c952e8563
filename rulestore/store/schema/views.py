"""The public SQL names that are views. The migrations define them."""

#: Each name, and whether a Parquet export holds it beside the tables, for other SQL engines.
VIEWS = {
    "packed_rules": True,
    "rule_roots": True,
    "primitive_rules": True,
    "context_variables": False,
    "constraints": False,
    "dep_relations": False,
    "nodes": False,
    "links": False,
    "linked_nodes": False,
    "feature_covariation": False,
    "feature_predictability": False,
}
