import pytest


@pytest.fixture(scope="module")
def save(tmp_path_factory):
    def write(text, encoding="utf-8"):
        path = tmp_path_factory.getbasetemp() / "file.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write
