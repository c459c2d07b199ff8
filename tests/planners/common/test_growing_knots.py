import numpy as np

from scate_planners.common.growing_knots import advance_knots, spread_knots


def test_knots_span_the_way_in_intervals_that_grow_from_the_first():
    knots = spread_knots(5.0, 65.0, 16, 1.0)
    assert knots[[0, -1]].tolist() == [5, 65] and 1 < knots[1] - 5 < 1.2 and (np.diff(knots, 2) > 0).all()


def test_advancing_keeps_the_knots_that_are_still_ahead():
    knots = spread_knots(0.0, 60.0, 16, 1.0)
    later = advance_knots(knots, knots[3], 1.0)
    assert len(later) == len(knots) and np.diff(later).min() > 0 and set(knots[3:]) < set(later)
