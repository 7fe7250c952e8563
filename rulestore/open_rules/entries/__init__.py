"""A word's entry: its translations, and under each the open rules that matter.

`atoms` lists all that can be said of each occurrence of a word, SQL groups that by lemma, and
`choosing` keeps what changes in translation or tells one translation from the others.
"""
