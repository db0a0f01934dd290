import pytest

from wheelbase.errors import InputError
from wheelbase.formats.settings import read_toml


@pytest.mark.parametrize(
    ("text", "ending"),
    [
        ("a = 1\nb = 0,5\n", "It reads 'b = 0,5'. Decimals take a point."),
        ("a =\u00a01\n", r"It reads 'a =\xa01'."),
        ("a = [1,", "(at end of document)."),
    ],
)
def test_a_file_that_is_not_toml_is_shown_where_it_goes_wrong(tmp_path, text, ending):
    (path := tmp_path / "settings.toml").write_text(text, encoding="utf-8")
    with pytest.raises(InputError) as caught:
        read_toml(path)
    assert str(caught.value).endswith(ending)
