import pytest

from rulestore import UsageError
from rulestore.runtime.memory import VARIABLE, memory_budget


@pytest.mark.parametrize(
    ("text", "size"),
    [("800MB", 800_000_000), ("512 MiB", 536_870_912), ("1.5g", 1_500_000_000), ("2GiB", 1 << 31)],
)
def test_sizes(monkeypatch, text, size):
    monkeypatch.setenv(VARIABLE, text)
    assert memory_budget() == size


@pytest.mark.parametrize(("text", "cause"), [("499MB", "under 500MB"), ("much", "such as 800MB")])
def test_wrong_sizes(monkeypatch, text, cause):
    monkeypatch.setenv(VARIABLE, text)
    with pytest.raises(UsageError, match=cause):
        memory_budget()
