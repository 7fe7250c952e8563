from tests.translation.stores import own_sample, sample, xle  # noqa: F401
