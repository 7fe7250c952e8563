"""Pictures of packed rules and of rules, for terminals, papers and the explorer."""

from rulestore.drawing.pair import PairDrawing
from rulestore.drawing.pair_svg import pair_svg
from rulestore.drawing.trees import rule_svg, structure_svg
