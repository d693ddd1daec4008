import numpy as np
import pytest
from scipy import optimize

import econ_env
import policies
from policies.savings import boards, brent
from policies.savings.regret_kernels import SAVING_CHOICES, Consumer, partition, refit, revise
from training.studies.savings.lives import learn_from_regret, live, savings


def utility(spent):
    return np.where(spent < 0.25, -8 - 64 * (0.25 - spent), -0.5 / np.maximum(spent, 0.25) ** 2)


def plain_revision(rule, cash, income, bins, optimiser="grid"):
    """Sections 2.4.2 to 2.4.5 of Palmer (2015), with no short cuts."""
    inner = np.quantile(cash, np.arange(1, bins) / bins, method="median_unbiased")
    held = np.array([cash[np.digitize(cash, inner) == n].mean() for n in range(bins)])
    values = np.zeros(bins)
    for period, next_income in enumerate([*income[1:], 0]):
        spent = np.clip(rule[2] + rule[0] * (held - rule[1]), 0, held)
        values += 0.95**period * utility(spent)
        held = 1.03 * (held - spent) + next_income
    saved = np.arange(SAVING_CHOICES) * cash.max() / SAVING_CHOICES
    later = values[np.digitize(1.03 * saved[:, None] + income, inner)].mean(axis=1)
    choices = [m - saved[np.argmax(np.where(saved <= m, utility(m - saved) + 0.95 * later, -np.inf))] for m in cash]
    if optimiser == "brent":

        def loss(spent, m):
            return -utility(spent) - 0.95 * values[np.digitize(1.03 * (m - spent) + income, inner)].mean()

        choices = [optimize.fminbound(loss, 0, m, (m,)) for m in cash]
    slope, intercept = np.polyfit(cash, choices, 1)
    target = (income.mean() - intercept) / slope
    return [slope, target, income.mean()] if slope > 0 and target >= 0 else rule


@pytest.mark.parametrize(("bins", "periods"), [(3, 14), (11, 101), (55, 201)])
def test_regret_learning_is_a_plain_transcription_of_the_paper(bins, periods):
    economy = savings(calibration="palmer", horizon=4 * periods, consumers={"count": 2, "starting_savings": [0, 1]})
    policy = policies.make("regret_learning", bins=bins, periods=periods)
    played = policies.play(economy, {"consumer": policy})
    cash, income = (played["consumer", name][0].T.reshape(2, 4, periods) for name in ("cash", "income"))
    rules = [actor.rules[0].copy() for actor in live(economy, policy, econ_env.episode_keys(0, 1), periods)]
    assert (rules[0] == 1).all()
    for consumer, episode in np.ndindex(2, 4):
        expected = plain_revision(rules[episode][consumer], cash[consumer, episode], income[consumer, episode], bins)
        np.testing.assert_allclose(rules[episode + 1][consumer], expected, rtol=1e-4)


def test_brents_method_stops_where_scipys_does():
    known = brent.Hindsight(3.0, 0.25, np.array([0.1, 0.25, 0.3, 0.7]), np.array([0, 0.2, 0.3, 0.5, 0.6]))

    def loss(spent, cash):
        return -utility(spent) - known.worth[np.digitize(cash - spent, known.thresholds)]

    for cash in np.linspace(0.1, 3, 60):
        assert brent.local_best(known, cash) == pytest.approx(optimize.fminbound(loss, 0, cash, (cash,)), abs=1e-5)


@pytest.mark.parametrize(("bins", "periods", "tolerance"), [(3, 14, 1e-6), (11, 101, 1e-3), (55, 201, 1e-3)])
def test_a_revision_by_brents_method_is_that_of_scipy(bins, periods, tolerance):
    """Among a thousand steps, rounding alone sends a few searches to a neighbouring peak, in SciPy too."""
    generator, rule = np.random.default_rng(0), [0.5, 1.1, 1.0]
    income = generator.lognormal(-0.02, 0.2, periods)
    cash = np.sort(income + generator.uniform(0, 0.3, periods))
    rules = np.array([rule])
    revise(Consumer(3.0, 0.95, 1.03, 0.25), rules, cash[None], income[None], bins, True)
    np.testing.assert_allclose(rules[0], plain_revision(rule, cash, income, bins, "brent"), rtol=tolerance)
    assert not np.allclose(rules[0], plain_revision(rule, cash, income, bins, "grid"), rtol=2e-3)


def test_with_three_bins_brents_method_comes_near_the_published_sacrifice_and_the_default_does_not():
    local, default = (
        learn_from_regret(policies.make("regret_learning", bins=3, **settings), 20, 40, seed=0).sacrifices[11:].mean()
        for settings in ({"optimiser": "brent"}, {})
    )
    assert local == pytest.approx(0.281, abs=0.04) and default > 0.281 + 0.04


def test_tied_cash_leaves_no_bin_empty():
    edges, means = partition(np.repeat([0.7, 1, 1.3], [4, 12, 4]), 11)
    np.testing.assert_allclose(means, [0.7, 1, 1.3])
    assert (edges <= means + 1e-12).all() and (means[:-1] < edges[1:]).all()


def test_a_rule_is_kept_when_the_fit_is_unusable():
    cash, rule = np.linspace(1, 2, 5), np.ones(3)
    refit(rule, cash, 2 - cash / 2, 1.0)  # a negative slope
    refit(rule, cash, 1.5 + cash / 10, 1.0)  # a negative target
    revise(Consumer(3.0, 0.95, 1.0, 0.25), rule[None], np.ones((1, 5)), np.ones((1, 5)), 3)  # no variation
    assert rule.tolist() == [1, 1, 1]


@pytest.mark.parametrize(("bins", "periods", "published"), [(5, 101, 0.184), (11, 101, 0.114), (95, 301, 0.066)])
def test_regret_learning_ends_near_the_published_sacrifice(bins, periods, published):
    lives = learn_from_regret(policies.make("regret_learning", bins=bins, periods=periods), 20, 40, seed=0)
    assert lives.sacrifices[11:].mean() == pytest.approx(published, abs=0.04)


def searched(policy, consumers, trials, length=5, **tastes):
    """The rule, and whether it was on trial, as `[trial, consumer]`; the last actor; and what was played."""
    economy = savings(horizon=trials * length, restart_every=length, consumers={"count": consumers, **tastes})
    rules, trying = [], []
    for actor in live(economy, policy, econ_env.episode_keys(0, 1), length):
        rules.append(actor.rules[0].copy())
        trying.append(actor.trying[0].copy())
    return np.array(rules), np.array(trying), actor, policies.play(economy, {"consumer": policy})


def test_the_rules_are_allen_and_carrolls_grid():
    rules = set(zip(boards.PROPENSITIES.round(2), boards.TARGETS.round(1), strict=True))
    assert len(rules) == 400 and min(rules) == (0.05, 1) and max(rules) == (1, 2.9)
    assert boards.PROPENSITIES[boards.SPEND_EVERYTHING] == boards.TARGETS[boards.SPEND_EVERYTHING] == 1


@pytest.mark.parametrize("estimator", ["absolute", "relative"])
def test_a_board_holds_each_rules_discounted_utility_and_all_follow_the_best(estimator):
    policy = policies.make("social_learning", trials=2, estimator=estimator)
    rules, trying, actor, played = searched(policy, consumers=300, trials=4)
    cash, income, spent = (played["consumer", name][0].reshape(4, 5, 300) for name in ("cash", "income", "consumption"))
    wanted = 1 + boards.PROPENSITIES[rules[:4, None]] * (cash - boards.TARGETS[rules[:4, None]])
    np.testing.assert_allclose(spent, wanted.clip(0, cash), atol=1e-5)

    baseline = utility(income + (np.arange(5) == 0)[:, None]) * (estimator == "relative")
    scores = np.einsum("t,ktc->kc", 0.95 ** np.arange(5), utility(spent) - baseline)
    assert trying.sum(axis=1).tolist() == [300, 300, 200, 0, 0]
    assert (np.bincount(rules[trying]) == 2).all()
    totals = np.bincount(rules[trying], scores[trying[:4]])
    np.testing.assert_allclose(actor.boards.totals[0, 0], totals, atol=1e-4)
    assert (rules[3:] == totals.argmax()).all()


def test_alone_each_consumer_tries_every_rule_itself():
    rules, trying, *_ = searched(policies.make("individual_search", trials=1), consumers=3, trials=400, length=2)
    assert (np.sort(rules[:400], axis=0) == np.arange(400)[:, None]).all() and not trying[400].any()
    assert not (rules[:, 0] == rules[:, 1]).all()


def test_results_reach_neighbours_and_go_no_further():
    policy = policies.make("social_learning", trials=1, links=[(0, 1), (2, 1)])
    rules, _, actor, _ = searched(policy, consumers=4, trials=20)
    for board, sources in enumerate([[0, 1], [0, 1, 2], [1, 2], [3]]):
        expected = np.bincount(rules[:20, sources].ravel(), minlength=400)
        np.testing.assert_array_equal(actor.boards.finished[0, board], expected)


def test_a_complete_network_is_one_board_and_an_empty_one_is_individual_search():
    complete = [(a, b) for a in range(10) for b in range(a)]
    for links, same in ((complete, "social_learning"), ([], "individual_search")):
        ours, theirs = policies.make("social_learning", trials=1, links=links), policies.make(same, trials=1)
        np.testing.assert_array_equal(searched(ours, 10, 42)[0], searched(theirs, 10, 42)[0])


def test_a_consumer_who_follows_another_policy_drops_out_of_the_network():
    economy = savings(restart_every=5, consumers={"count": 3})
    linked, alone = (policies.make("social_learning", trials=1, links=links) for links in ([(0, 1), (0, 2)], []))
    first, second = (
        policies.play(economy, {"consumer": policy, "consumer_0": policies.make("buffer_stock")}).returns["consumer"]
        for policy in (linked, alone)
    )
    np.testing.assert_array_equal(first, second)


@pytest.mark.parametrize(
    ("name", "settings", "restart_every", "message"),
    [
        ("individual_search", {}, None, "set the economy's restart_every"),
        ("social_learning", {"links": [(0, 1)]}, 10, "name consumer 1"),
        ("regret_learning", {}, 10, "restart_every is set"),
        ("regret_learning", {"bins": 20, "periods": 13}, None, "bins must be fewer than periods"),
    ],
)
def test_a_learner_says_why_it_cannot_play(name, settings, restart_every, message):
    with pytest.raises(econ_env.InputError, match=message):
        policies.play(savings(restart_every=restart_every), {"consumer": policies.make(name, **settings)})
