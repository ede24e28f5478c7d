import pytest


@pytest.fixture
def trail(tmp_path, monkeypatch):
    """Commands append to $TRAIL. Calling this takes the lines that are there."""
    path = tmp_path / "trail"
    path.touch()
    monkeypatch.setenv("TRAIL", str(path))

    def take():
        lines = path.read_text().splitlines()
        path.write_text("")
        return lines

    take.peek = lambda: path.read_text().splitlines()
    return take
