import pandas as pd
import pytest

from relbayes.plots.bars import pareto


@pytest.mark.parametrize("shares", [[0.34, 0.05, 0.04, 0.57], [0.9, 0.06, 0.04], [0.8, 0.3, -0.1], [0.05] * 20])
def test_the_running_total_keeps_off_the_labels(shares):
    figure = pareto(pd.Series(shares, [f"part {i}" for i in range(len(shares))]), 20, "title", None)
    figure.draw_without_rendering()
    (ax,) = figure.axes
    line = ax.lines[0].get_path().transformed(ax.transData)
    assert [text.get_text() for text in ax.texts] == [f"{share:.1%}" for share in shares]
    for text, name in zip(ax.texts, ax.get_yticklabels(), strict=True):
        assert not line.intersects_bbox(text.get_window_extent().padded(3), filled=False)
        assert not text.get_window_extent().overlaps(name.get_window_extent())
