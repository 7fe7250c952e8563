"""Lexical choice: the target words that each source node may become, scored in its context."""
