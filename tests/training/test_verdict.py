import pytest

from training.report.tables import verdict


def method(gain, low, high):
    audit = {
        "firm": {"gain": gain, "low": low, "high": high, "utility": 100.0},
        "bank": {"gain": 0.5, "low": 0.4, "high": 0.6, "utility": 0.1},
    }
    return {"utility": {"firm": 100.0, "bank": 0.1}, "audit": audit}


@pytest.mark.parametrize(
    ("imarl", "psro", "opening"),
    [
        ((5, 4, 6), (1, 0.5, 1.5), "PSRO is nearer"),
        ((1, 0.5, 1.5), (5, 4, 6), "IMARL is nearer"),
        ((5, 1, 9), (1, 0.5, 1.5), "Neither"),
        ((1, 0.5, 1.5), (20, -1, 41), "Neither"),  # a gain that is badly measured is no small gain
    ],
)
def test_it_names_a_winner_only_if_the_intervals_are_apart(imarl, psro, opening):
    sentence = verdict({"command": "compare", "imarl": method(*imarl), "psro": method(*psro)})
    assert sentence.startswith(opening)
    assert f"{imarl[0]:.2f}% of utility (firm) against IMARL" in sentence


def test_a_utility_near_zero_gets_no_percentage():
    assert "0.500 (bank, whose utility is near 0)" in verdict({"command": "train", "imarl": method(0, -1, 1)})
