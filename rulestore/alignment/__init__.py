"""Links between the nodes of two parsed sides. Nothing here knows a database."""
