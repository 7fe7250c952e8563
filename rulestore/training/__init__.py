"""Learning the models of a store, and setting their weights."""
