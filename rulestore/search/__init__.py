"""Requests in the language of Grew, across the links of a store.

`syntax` is a request as a tree, `parser` reads one, and `queries` gives its SQL. `Search` runs one.
"""
