"""Small random tables with every mix of rows. Whole-number times make ties common."""

from hypothesis import strategies as st

import fieldlife

INF = float("inf")


@st.composite
def _row(draw, truncated):
    opens = draw(st.sampled_from([0, 0, 1, 3]))
    lower = opens + draw(st.integers(0, 4))
    upper = lower + draw(st.sampled_from([0, 1, 2, 5, INF]))
    closes = max(upper, opens + 1) + draw(st.sampled_from([0, 1, 4, 9] if truncated else [0, 3, INF, INF]))
    return lower, upper, draw(st.integers(1, 4)), opens, closes


row_lists = st.booleans().flatmap(lambda truncated: st.lists(_row(truncated), min_size=1, max_size=6))


def build(rows, unit=1.0):
    """Rows are (lower, upper, count, window start, window end), with times in multiples of `unit`."""
    lower, upper, counts, opens, closes = zip(*rows, strict=True)
    lower, upper, opens, closes = ([time * unit for time in column] for column in (lower, upper, opens, closes))
    return fieldlife.intervals(lower, upper, counts, left_truncation=opens, right_truncation=closes)
