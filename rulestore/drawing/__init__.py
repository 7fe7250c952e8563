"""Pictures, glossed examples and tables, for terminals, papers and the explorer."""

from rulestore.drawing.facing_trees import pair_svg
from rulestore.drawing.figure import View
from rulestore.drawing.marks import Marks
from rulestore.drawing.pair import MEDIA_TYPES, PairDrawing
from rulestore.drawing.trees import rule_svg, structure_svg
