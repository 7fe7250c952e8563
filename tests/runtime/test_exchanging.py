import pytest

from rulestore.runtime import exchanging


@pytest.mark.parametrize("can_exchange", [True, False])
def test_a_full_folder_is_replaced(tmp_path, monkeypatch, can_exchange):
    if not can_exchange:
        monkeypatch.setattr(exchanging, "_exchange", lambda *_: False)
    folder, successor = tmp_path / "folder", tmp_path / "scratch" / "partial"
    for path, name in ((folder, "old"), (successor, "new")):
        (path / name).mkdir(parents=True)
    exchanging.replace_folder(folder, successor)
    assert [path.name for path in folder.iterdir()] == ["new"]
    assert [path.name for path in successor.parent.glob("*/*")] == ["old"]


def test_the_old_folder_stays_if_its_successor_cannot_take_its_place(tmp_path):
    (tmp_path / "folder" / "old").mkdir(parents=True)
    with pytest.raises(FileNotFoundError):
        exchanging.replace_folder(tmp_path / "folder", tmp_path / "missing")
    assert (tmp_path / "folder" / "old").exists()
