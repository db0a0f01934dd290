import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from wheelbase.briefing import Field, Layout

LAYOUT = Layout(
    [Field("a", 0.0, 10.0, "m", ""), Field("b", (-1.0, 0.0), (1.0, 4.0), "", "", (2, 2))]
)


def test_decoding_gives_si_values_by_name():
    decoded = LAYOUT.decode([0.0, 1.0, 1.0, -1.0, -1.0])
    assert decoded["a"] == 5.0
    assert decoded["b"].tolist() == [[1.0, 4.0], [-1.0, 0.0]]
    assert LAYOUT.decode(np.zeros((3, 5)))["b"].shape == (3, 2, 2)


@given(st.lists(st.floats(-1, 1), min_size=5, max_size=5))
def test_encoding_undoes_decoding(vector):
    assert LAYOUT.encode(**LAYOUT.decode(vector)) == pytest.approx(vector, abs=1e-6)


def test_mistakes_are_named():
    with pytest.raises(ValueError, match="Expected 5 values"):
        LAYOUT.decode(np.zeros(4))
    with pytest.raises(ValueError, match=r"No value for \['b'\]"):
        LAYOUT.encode(a=1.0)
    with pytest.raises(ValueError, match="Unknown field 'bb'"):
        LAYOUT.encode(a=1.0, bb=1.0)
