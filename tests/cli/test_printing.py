from collections import Counter

from hypothesis import given, settings
from hypothesis import strategies as st

from wheelbase.bench.columns import lay_out
from wheelbase.bench.tables import Table

WORDS = st.text("abc-_/:.0123456789", min_size=1, max_size=24)
CELLS = st.lists(WORDS, max_size=5).map(" ".join)
GRIDS = st.integers(2, 9).flatmap(
    lambda columns: st.lists(
        st.lists(CELLS, min_size=columns, max_size=columns), min_size=2, max_size=3
    )
)


@settings(max_examples=30)
@given(GRIDS, st.booleans())
def test_a_table_fits_80_columns_with_every_word_whole(grid, numbers):
    lines = [line.plain for line in lay_out(Table("", grid[0], grid[1:]), 80, numbers)]
    assert max(map(len, lines)) <= 80
    assert Counter(" ".join(map(" ".join, grid)).split()) <= Counter(" ".join(lines).split())


def test_an_interval_stays_on_one_line_and_a_second_block_names_its_rows():
    table = Table("", ["agent", *"abcdefg"], [["hans", *["1.5\n-10.25 to -1.25"] * 7]])
    text = "\n".join(line.plain for line in lay_out(table, 80, numbers=True))
    assert (text.count("-10.25 to -1.25"), text.count("hans")) == (7, 2)
