"""The validator of Universal Dependencies, at level 2."""

import io
from functools import cache

from udtools import Validator


@cache
def _validator():
    return Validator(lang="en", level=2, output=None)


def assert_valid(text):
    validator = _validator()
    state = validator.validate_end(validator.validate_file_handle(io.StringIO(text)))
    errors = [str(incident) for incident in state.error_tracker if incident.is_error()]
    assert state.passed(), errors[:5]
    assert text.count("# sent_id") >= len(state.known_sent_ids) > 0
