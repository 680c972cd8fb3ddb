import numpy as np

from pfem.data.paths import nested, stacked

FLAT = {"r^-1_first": 1.0, "q[0]": 2.0, "q[2]": 3.0, "chi.parallel": 4.0, "a[0].x": 5.0, "a[0].y": 6.0, "a[1].x": 7.0}


def test_paths_become_lists_and_objects():
    lists = {"q": [2, None, 3], "a": [{"x": 5, "y": 6}, {"x": 7}]}
    assert nested(FLAT) == {"r^-1_first": 1, "chi": {"parallel": 4}, **lists}


def test_indices_become_the_last_axes():
    np.testing.assert_equal(
        stacked(FLAT), {"r^-1_first": 1, "q": [2, np.nan, 3], "chi.parallel": 4, "a.x": [5, 7], "a.y": [6]}
    )
    np.testing.assert_equal(stacked({"q[0]": [1, 2, 3], "q[1]": [4, 5, 6]}), {"q": [[1, 4], [2, 5], [3, 6]]})
