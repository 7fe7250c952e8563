"""Pictures of packed rules and of rules, for terminals, papers and the explorer."""

from rulestore.drawing.pair import PairDrawing

__all__ = ["PairDrawing"]
