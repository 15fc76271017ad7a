import numpy as np
import pandas as pd
import pytest

from whalebook.errors import InputError
from whalebook.recapture.histories import Histories, group_codes
from whalebook.recapture.simulation import simulate_histories


def test_tallies_by_hand():
    counts = Histories(["1001", "0110", "0100"], removed=[False, True, False]).tallies()
    assert [row.tolist() for row in counts] == [
        [1, 2, 1, 1],
        [1, 2, 0, 0],
        [0, 1, 0, 1],
        [1, 3, 2, 1],
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((["10", "101"],), "same two or more occasions"),
        (([],), "at least one animal"),
        ((["12"],), "has 2 on occasion 2"),
        (([[1, np.nan]],), "has nan on occasion 2"),
        ((["11", "00"],), "History 2 has no sighting"),
        ((["11"], [2, 1]), "increasing"),
        ((["11"], [1, 2, 3]), "3 values for 2 occasions"),
        ((["11"], None, ["a", "b"]), "groups needs one value"),
        ((["11", "10"], None, None, ["no", "yes"]), "removed must be numbers"),
        ((["11", "10"], None, None, [np.nan, 1]), r"removed\[0\] must be a number; got nan"),
        ((["1" * 101],), "limit is 100"),
    ],
)
def test_bad_histories_are_named(arguments, message):
    with pytest.raises(InputError, match=message):
        Histories(*arguments)


def test_losses_written_as_text_are_read_as_their_numbers():
    assert Histories(["11", "10"], removed=["0", "1"]).removed.tolist() == [False, True]


def test_a_loss_left_as_none_is_no_loss():
    assert Histories(["11", "10"], removed=[None, True]).removed.tolist() == [False, True]


def test_every_kind_of_missing_group_is_the_unknown_one():
    groups = pd.Series(["f", "", None, float("nan"), pd.NA], dtype=object)
    names, codes = group_codes(Histories(["11"] * 5, groups=groups), split=True)
    assert (names, codes.tolist()) == (["f", "unknown"], [0, 1, 1, 1, 1])


def test_a_group_can_be_picked_out():
    histories = Histories(["10", "11", "01"], groups=["f", "m", "f"])
    assert histories.group("f").seen.tolist() == [[True, False], [False, True]]
    with pytest.raises(InputError, match=r"\['f', 'm'\]"):
        histories.group("x")


def test_simulated_animals_survive_over_each_gap_and_return_on_schedule():
    study = simulate_histories([20_000, 0, 0], 0.8, 1.0, times=[0, 1, 4], seed=1)
    assert np.allclose(study.abundance / study.superpopulation, [1, 0.8, 0.8**4], atol=0.01)
    cycle = simulate_histories([50] + [0] * 6, 1.0, 1.0, returning=[0, 0, 1], seed=1)
    assert (cycle.histories.seen == [1, 0, 0, 1, 0, 0, 1]).all()


def test_transients_are_never_seen_again():
    study = simulate_histories([10_000, 0], 1.0, 1.0, transients=0.3, seed=1)
    assert study.histories.resighted / len(study.histories) == pytest.approx(0.7, abs=0.02)
