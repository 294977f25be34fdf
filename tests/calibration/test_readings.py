import pytest

from quakelife.common.messages import InputError
from quakelife.stages.readings import collapse_is_cautious


def cautious(as_collapse, as_unknown):
    readings = (dict(zip(("drift", "summed damage"), own, strict=True)) for own in (as_collapse, as_unknown))
    return collapse_is_cautious("a.csv: 3 broke off.", *readings, 'give key = "{}"')


def test_of_close_readings_the_higher_is_taken():
    assert cautious([0.109, 0.2], [0.1, 0.201])
    assert not cautious([0.1, 0.2], [0.1, 0.21])
    assert cautious([0, 0], [0, 0])


@pytest.mark.parametrize(("unknown", "shown"), [(0.18, "0.180"), (0.23, "0.230"), (0, "0")])
def test_readings_over_a_tenth_apart_under_any_criterion_are_refused(unknown, shown):
    words = f'a.csv: 3.* summed damage is 0.200: give key = "collapse".* is {shown}: give key = "unknown"'
    with pytest.raises(InputError, match=words):
        cautious([0.1, 0.2], [0.1, unknown])
