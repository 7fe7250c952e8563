"""Rule roots, packed rules, unpacking and exact counts. Nothing here knows a database."""

from rulestore.formats.packed_text import PackedSide
from rulestore.packing.choosing import Choice
from rulestore.packing.counting import Instance, RuleCounter, RuleType
from rulestore.packing.notation import RuleText, read_rule, serialize
from rulestore.packing.packed import SIDES, PackedRule, PackedRules, SideName, decimal_text
from rulestore.packing.packer import Edits, pack
from rulestore.packing.roots import Policy
from rulestore.packing.rule import Constraint, Pattern, Rule
from rulestore.packing.sizes import count_up_to
from rulestore.packing.unpacking import Unpacker
