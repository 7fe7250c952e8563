"""Links files, as aligners write them."""

from rulestore.formats.links.gold import read_with_gold
from rulestore.formats.links.options import LinkOptions
from rulestore.formats.links.pharaoh import parse_links, write_links
from rulestore.formats.links.reader import LinkReader
from rulestore.formats.links.unlinked import unlinked_beside
