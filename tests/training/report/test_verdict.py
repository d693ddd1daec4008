import pytest

from training.report.verdict import verdict


def finding(gain, low, high, utility=100.0, doubts=()):
    return {"gain": gain, "low": low, "high": high, "utility": utility, "doubts": list(doubts)}


def method(**audit):
    return {"utility": {player: own["utility"] for player, own in audit.items()}, "audit": audit}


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
    methods = {"imarl": method(firm=finding(*imarl)), "psro": method(firm=finding(*psro))}
    sentence = verdict({"command": "compare", **methods})
    assert sentence.startswith(opening)
    assert f"Against IMARL, firm could gain {imarl[0]:.2f}% of utility." in sentence


def test_no_method_wins_if_each_is_nearer_for_some_player():
    small, large = finding(1, 0.5, 1.5), finding(5, 4, 6)
    methods = {"imarl": method(firm=large, bank=small), "psro": method(firm=small, bank=large)}
    assert "IMARL is nearer for bank, and PSRO is nearer for firm" in verdict({"command": "compare", **methods})


@pytest.mark.parametrize("unit", [1e-3, 1, 1e6])
def test_a_players_percentage_does_not_depend_on_anothers_units(unit):
    household = finding(0.5 * unit, 0.4 * unit, 0.6 * unit, 1000 * unit)
    sentence = verdict({"command": "train", "imarl": method(household=household, bank=finding(0.09, 0.08, 0.1, 1))})
    assert "bank could gain 9.00% of utility; household could gain 0.05% of utility" in sentence


def test_a_utility_near_zero_gets_no_percentage():
    sentence = verdict({"command": "train", "imarl": method(bank=finding(0.5, 0.4, 0.6, 0.1))})
    assert "bank could gain 0.500, which may exceed its whole utility." in sentence


def test_it_passes_on_the_audits_doubts():
    audit = method(firm=finding(0, -1, 1, doubts=["the gain was still rising"]), bank=finding(0, -1, 1))
    assert "inconclusive for firm against IMARL" in verdict({"command": "train", "imarl": audit})


def scaled(gain, low, high, **more):
    return finding(gain, low, high) | {"scale": 10.0, "scale_name": "revenue", "span": 5.0, "limit": 0.02} | more


def test_a_larger_exact_gain_opens_the_verdict():
    sentence = verdict({"command": "train", "imarl": method(firm=scaled(0, -0.01, 0.01, exact=0.34))})
    assert sentence.index("3.40% of revenue for firm") < sentence.index("nobody was found")


def test_nothing_found_says_how_much_could_have_been_missed():
    assert "missed 0.20% of revenue for firm" in verdict(
        {"command": "train", "imarl": method(firm=scaled(0, -0.01, 0.01))}
    )


def test_the_most_tempted_agent_has_its_own_share():
    most = {"agent": "firm_1", "gain": 0.9, "low": 0.8, "high": 1.0, "scale": 3.0, "share": 0.3}
    sentence = verdict({"command": "train", "imarl": method(firm=scaled(0.58, 0.5, 0.6, most_tempted=most))})
    assert "5.80% of revenue" in sentence and "30.00% of revenue for firm_1" in sentence
