"""A local, read-only web page over the API. It needs the extra `web`, and no JavaScript."""

from rulestore.explorer.app import create_app
from rulestore.explorer.server import serve
