"""The store's rules: found by root through an index, and read only when they are needed."""
