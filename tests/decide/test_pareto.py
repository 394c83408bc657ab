from hypothesis import given
from hypothesis import strategies as st

from standpipe.decide.pareto import non_dominated


@given(st.lists(st.tuples(st.integers(0, 5), st.integers(0, 5))))
def test_it_keeps_just_those_that_nothing_beats(points):
    unbeaten = {
        point
        for point in points
        if not any(
            other != point and other[0] <= point[0] and other[1] <= point[1] for other in points
        )
    }
    assert non_dominated(points, lambda point: point) == sorted(unbeaten)


def test_gains_within_the_resolution_do_not_count():
    points = [(1, 5.0), (2, 4.6), (3, 4.2), (4, 4.0)]
    assert non_dominated(points, lambda point: point, resolution=0.5) == [(1, 5.0), (3, 4.2)]
