import copy
import functools
import itertools

import numpy as np
import pytest

import econ_env
import policies
from econ_env.banking import ledger as books
from econ_env.banking.contracts import JOBS, KINDS
from econ_env.banking.ledger import BONDS, MONEY
from econ_env.banking.observations import INFOS, natural
from econ_env.banking.state import BOND_MARKET, MARKETS
from policies import Constant
from policies.match import Match

BUSINESSES = ("consumer_firm", "capital_firm", "bank")
VARIANTS = {
    "thesis": {},
    "recapitalized": {"recapitalize": True},
    "other readings": {
        "recapitalize": True,
        "households": {"count": 31, "labor_share_grid": [0, 0.5, 1], "goods_share_grid": [0, 0.5, 1]},
        "consumer_firms": {"count": 3, "price_markup_grid": [0.5, 1, 2], "sales_share_grid": [0, 0.5, 1]},
        "banks": {"count": 3, "money": [5, 20, 100], "bond_share_grid": [0, 0.1, 0.5], "capital": 2},
        "government": {"set_aside": "all"},
        "terms": {"repayment": "at_maturity", "price_ceiling": 1.5, "loan_length": 3, "bankruptcy_length": 1},
    },
}
NO_FINANCE = {"terms": {"household_credit_limit": 0, "firm_credit_limit": 0}, "banks": {"deposit_share": 0}}

every_variant = pytest.mark.parametrize("variant", VARIANTS)
same = functools.partial(np.testing.assert_allclose, rtol=0, atol=1e-8)


def everyone(economy, name):
    return dict.fromkeys(economy.roles, policies.make(name))


def played(profile=None, rule="default", episodes=1, **parameters):
    economy = econ_env.make("banking-v0", **parameters)
    return policies.play(economy, everyone(economy, rule) | (profile or {}), episodes)


@functools.cache
def random_history(variant):
    """The economy, and its states before and after each period of random play in 8 worlds."""
    economy = econ_env.make("banking-v0", **VARIANTS[variant])
    match = Match(economy, everyone(economy, "random"), econ_env.episode_keys(0, 8))
    states = [copy.deepcopy(match.state)]
    while not match.over:
        match.step()
        states.append(copy.deepcopy(match.state))
    return economy, list(itertools.pairwise(states))


def money(state):
    return state.ledger["assets"][..., MONEY]


@every_variant
def test_random_play_bankrupts_every_kind_of_business(variant):
    economy, history = random_history(variant)
    for role in BUSINESSES:
        own = np.array([after.agents[:, economy.seats[role]] for _, after in history])
        assert own["failed"].any()
    assert any(after.agents["granted_money"].any() for _, after in history) == economy.params.recapitalize


@every_variant
def test_every_market_and_the_facility_see_trade(variant):
    _, history = random_history(variant)
    volumes = sum(after.markets["volume"].sum(axis=0) for _, after in history)
    assert len(volumes) == len(MARKETS) == 7 and (volumes > 0).all()
    assert any(after.public["facility_volume"].any() for _, after in history)


@every_variant
def test_each_financial_asset_is_somebodys_liability(variant):
    _, history = random_history(variant)
    for _, state in history:
        same(state.ledger["assets"].sum(axis=1), state.ledger["liabilities"].sum(axis=1))
        for ledger, contracts, shelves in zip(state.ledger, state.contracts, state.shelves, strict=True):
            owed_to_clients = np.bincount(ledger["bank"], ledger["assets"][:, MONEY], len(ledger))
            same(ledger["liabilities"][:, MONEY], owed_to_clients)
            for kind in set(KINDS) - {JOBS}:
                debts = contracts[shelves[kind]["first"] : shelves[kind]["end"]]
                same(ledger["assets"][:, kind], np.bincount(debts["holder"], debts["size"], len(ledger)))
                same(ledger["liabilities"][:, kind], np.bincount(debts["issuer"], debts["size"], len(ledger)))


@every_variant
def test_reserves_change_only_by_the_central_banks_and_the_governments_payments(variant):
    economy, history = random_history(variant)
    for period, (before, after) in enumerate(history):
        issue = after.markets[:, BOND_MARKET]["volume"] * (period % 6 == 0)
        bonds = before.ledger["liabilities"][:, -1, BONDS] + 10 * issue
        spending = after.public["transfers"] + bonds * (0.04 + (period % 6 == 5))
        by_government = spending - after.agents["tax"][:, -1] - issue * after.markets[:, BOND_MARKET]["last_price"]
        central_bank = after.agents[:, -2]
        more_bonds = (after.ledger["assets"] - before.ledger["assets"])[:, -2, BONDS]
        grants = after.agents["granted_money"].sum(axis=1)
        by_central_bank = more_bonds + grants + central_bank["tax"] - central_bank["profit"]
        change = (money(after) - money(before))[:, economy.seats["bank"]].sum(axis=1)
        same(change, by_government + by_central_bank)


def test_reserves_are_constant_when_the_public_sector_pays_nothing():
    untaxed = {table: {"tax_rate": 0} for table in ("households", "consumer_firms", "capital_firms", "banks")}
    closed = {"government": {"money": 0, "bond_issue": 0}, "central_bank": {"facility_limit": 0}}
    run = played(rule="random", episodes=4, **untaxed, **closed)
    assert run["bank", "failed"].any() and run["bank", "reserves"].std() > 10
    same(run["central_bank", "total_reserves"], 100 * 1 + 4 * 100 + 2 * 100)


@every_variant
def test_goods_come_only_from_production_and_recapitalisation(variant):
    economy, history = random_history(variant)
    for before, after in history:
        old, new = before.agents, after.agents
        for role, use in (("consumer_firm", "consumption"), ("capital_firm", "investment")):
            same((new["sales"] + new["own_use"])[:, economy.seats[role]].sum(axis=1), new[use].sum(axis=1))
        same(new["inventory"], old["inventory"] + new["output"] - new["sales"] - new["own_use"])
        same(new["capital"], 0.95 * (old["capital"] + new["investment"]) + new["granted_capital"])
        same(new["labor"][:, economy.seats["household"]].sum(axis=1) * 2, new["labor"].sum(axis=1))
        assert (new["inventory"] >= 0).all() and (new["labor"][:, economy.seats["household"]] <= 1 + 1e-9).all()


@every_variant
def test_retained_profit_is_the_change_in_net_worth(variant):
    economy, history = random_history(variant)
    businesses = slice(economy.seats["consumer_firm"].start, economy.seats["bank"].stop)

    def worth(state):
        financial = (state.ledger["assets"] - state.ledger["liabilities"]).sum(axis=-1)
        return (financial + state.agents["capital_cost"] + state.agents["inventory_cost"])[:, businesses]

    for before, after in history:
        own = after.agents[:, businesses]
        retained = own["profit"] - own["tax"] - own["dividends"] + own["granted_money"] + own["debt_relief"]
        same(worth(after) - worth(before), retained)
        same(own["equity"] - before.agents["equity"][:, businesses], retained)


@every_variant
def test_clients_never_overdraw_and_shelves_never_overflow(variant):
    economy, history = random_history(variant)
    for _, state in history:
        assert money(state)[:, : economy.seats["bank"].start].min() > -1e-8
        assert (state.shelves["end"][:, :-1] <= state.shelves["first"][:, 1:]).all()


@every_variant
def test_a_bankrupt_business_sits_out_its_suspension(variant):
    economy, history = random_history(variant)
    agents = np.array([after.agents for _, after in history])
    length = economy.params.terms.bankruptcy_length
    for period, world, agent in np.argwhere(agents["failed"][:-length]):
        out = agents[period + 1 : period + 1 + length, world, agent]
        assert not any(out[flow].any() for flow in ("labor", "output", "sales", "investment", "tax", "dividends"))
        assert out["suspended"].tolist() == list(range(length - 1, -1, -1))
        if economy.params.recapitalize:
            opening, back = economy.model.traits[agent], history[period + length][1]
            assert money(back)[world, agent] > opening["money"] - 1e-8
            assert out["capital"][-1] > opening["capital"] - 1e-8


def test_a_firm_that_makes_nothing_gains_nothing_by_borrowing_and_defaulting():
    idle = {"productivity": 0, "deposit_share_grid": [0]}
    runs = [played(episodes=20, consumer_firms=idle | {"borrowing_grid": [share]}) for share in (0, 1)]
    assert runs[1]["consumer_firm", "debt_relief"].sum() > 1000 and runs[1]["consumer_firm", "reward"].max() <= 0
    assert runs[1].returns["consumer_firm"].mean() < runs[0].returns["consumer_firm"].mean()


def test_a_capital_firm_with_no_customer_but_itself_sells_nothing_and_earns_nothing():
    nobody = {"households": {"capital_share_grid": [0]}, "consumer_firms": {"capital_share_grid": [0]}}
    run = played(horizon=10, capital_firms={"count": 1}, **nobody, **NO_FINANCE)
    assert run["capital_firm", "own_use"].sum() > 1 and run["capital_firm", "reward"].max() <= 0
    same([run["capital_firm", "sales"].sum(), run["central_bank", "capital_volume"].sum()], 0)


def test_lending_to_an_insolvent_bank_pays_unless_that_is_forbidden():
    lender = {"bank_0": policies.make("default")}
    free, strict = (
        policies.play(econ_env.make("banking-v0", terms={"insolvent_banks_borrow": allowed}), lender, episodes=6)
        for allowed in (True, False)
    )
    assert free.returns["bank"][:, 0].mean() > 200 > strict.returns["bank"][:, 0].mean()
    assert free["central_bank", "interbank_volume"].max() > 5 * strict["central_bank", "interbank_volume"].max()


def test_a_payment_moves_reserves_only_between_banks():
    ledger = np.zeros(6, books.ACCOUNT)
    ledger["bank"] = [3, 3, 4, 5, 5, 5]
    books.open_ledger(ledger, 5, np.array([10.0, 0, 0, 1, 1, 0]))
    books.pay(ledger, 0, 1, 4.0)
    assert ledger["assets"][:, MONEY].tolist() == [6, 4, 0, 11, 1, 0]
    books.pay(ledger, 0, 2, 5.0)
    assert ledger["assets"][:, MONEY].tolist() == [1, 4, 5, 6, 6, 0]
    assert ledger["liabilities"][:, MONEY].tolist() == [0, 0, 0, 5, 5, 12]


def test_the_first_period_is_what_the_equations_give():
    run = played(horizon=1, households={"capital_share_grid": [0]})
    first = {name: run["central_bank", name].item() for name in INFOS["central_bank"]}
    assert (first["labor_volume"], first["last_wage"]) == (4 * 10 + 2, 1)
    same(run["consumer_firm", "output"], 10)
    same(run["capital_firm", "output"], 3)
    same([first[f"last_{name}"] for name in ("capital_price", "goods_price", "bond_price")], [10, 1, 9])
    made = first["capital_volume"] + run["capital_firm", "own_use"].sum()
    same([made, first["goods_volume"]], [6, 20])  # demand exceeds supply at the ceiling
    same(first["last_loan_rate"], 0.01 + 0.15)
    same(first["credit"], 0.8 * first["credit_volume"])
    consumption, labor = run["household", "consumption"], run["household", "labor"]
    same(run["household", "reward"], np.log1p(consumption) + 0.5 * (1 - labor))
    same(run["government", "reward"], run["household", "reward"].mean())
    same(run["government", "transfers"], 0.5 * (5 + first["bond_volume"] * (9 - 6 * 0.4)))


def test_a_higher_price_ceiling_lets_budgets_set_the_price():
    run = played(horizon=1, households={"capital_share_grid": [0]}, terms={"price_ceiling": 10})
    same(run["central_bank", "last_goods_price"], 100 * 0.3 / 20)


@pytest.mark.parametrize(
    ("repayment", "left"), [("instalments", [0.8, 0.6, 0.4, 0.2, 0]), ("at_maturity", [1, 1, 1, 1, 0])]
)
def test_a_loan_runs_down_over_five_periods(repayment, left):
    economy = econ_env.make("banking-v0", terms={"repayment": repayment, "household_credit_limit": 0})
    state, debts = economy.reset(econ_env.episode_keys(0, 1)), []
    for period in range(5):
        actions = {name: np.tile(role.default_action, (1, role.count, 1)) for name, role in economy.roles.items()}
        actions["consumer_firm"][..., -2], actions["capital_firm"][..., -2] = 0, period == 0
        economy.step(state, actions)
        debts.append(state.ledger["liabilities"][0, :, books.LOANS].sum())
    assert debts[0] > 0
    same(np.array(debts) / debts[0] * left[0], left)


def test_the_calendar_of_hiring_taxes_and_dividends():
    run = played(horizon=12, **NO_FINANCE)
    assert np.flatnonzero(run["central_bank", "labor_volume"]).tolist() == [0, 5, 10]
    assert np.flatnonzero(run["government", "tax"]).tolist() == [2, 5, 8, 11]
    assert np.flatnonzero(run["capital_firm", "dividends"].sum(axis=2)).tolist() == [4, 9]
    same(run["household", "tax"][0, 2], 0.05 * 2 * run["household", "labor"][0, 0])  # two pay days so far
    profit, tax = run["capital_firm", "profit"][0], run["capital_firm", "tax"][0]
    same(tax[2], 0.1 * np.maximum(profit[:3].sum(axis=0), 0))
    same(run["capital_firm", "dividends"][0, 4], 0.5 * np.maximum((profit - tax)[:5].sum(axis=0), 0))


def test_beliefs_are_the_mean_of_the_prior_and_the_prices_seen():
    _, history = random_history("thesis")
    wages = np.array([after.markets["price"][:, 0] for _, after in history])
    same(history[-1][1].beliefs.mean[:, 0], (10 + np.nansum(wages, axis=0)) / (10 + np.isfinite(wages).sum(axis=0)))


def test_a_bank_without_staff_does_not_lend():
    assert not played(rule="random", banks={"wage_markup": 0}, horizon=6)["central_bank", "credit_volume"].any()


def test_the_central_bank_is_served_first_and_does_not_move_the_price():
    run = played({"central_bank": policies.make("qe1")}, horizon=1, government={"bond_issue": 21})
    same(run["central_bank", "bonds"], 200)
    same(run["bank", "bonds"].sum(), 10)
    same(run["central_bank", "last_bond_price"], 10)


def test_the_facility_lends_at_most_its_share_of_equity():
    economy, history = random_history("thesis")
    banks, checked = economy.seats["bank"], 0
    for before, after in history:
        lent = after.public["facility_volume"]
        bond_gains = after.markets["volume"][:, BOND_MARKET]  # the discount is at most 1 a bond
        assert (lent <= 0.05 * (before.agents["equity"][:, banks].clip(0).sum(axis=1) + bond_gains) + 1e-8).all()
        checked += lent.any()
    assert checked


def test_a_new_facility_rate_reaches_the_banks_quotes_a_period_later():
    low, high = (played({"central_bank": Constant(action=(0, 0, rate))}, horizon=2) for rate in (0, 2))
    same(low["central_bank", "credit_volume"][0, 0], high["central_bank", "credit_volume"][0, 0])
    same(high["central_bank", "facility_rate"], 0.1)
    assert high["central_bank", "deposit_volume"][0, 1] > 0 and not high["central_bank", "credit_volume"][0, 1]


def test_observations_can_be_read_back_in_natural_units():
    economy, history = random_history("thesis")
    state = history[20][1]
    observations, infos = economy.observe(state), economy.infos(state)
    for name, role in economy.roles.items():
        for field in set(role.observation_fields) & set(role.info_fields):
            seen = natural(name, observations[name])[..., role.column(field)]
            np.testing.assert_allclose(seen, infos[name][..., role.info_fields.index(field)], rtol=1e-5, atol=1e-9)


def test_the_smallest_economy_runs():
    one = {table: {"count": 1} for table in ("households", "consumer_firms", "capital_firms", "banks")}
    economy = econ_env.make("banking-v0", **one)
    run = policies.play(economy)
    assert len(economy.agents) == 6 and run["central_bank", "credit_volume"].any()
    assert not run["central_bank", "interbank_volume"].any()


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"central_bank": {"facility_rate": 0.02}}, "one of facility_rate_grid"),
        ({"banks": {"money": [1, 2, 3]}}, "money has 3 values"),
        ({"households": {"goods_share_grid": [0.5, 2]}}, "households.goods_share_grid"),
        ({"terms": {"loan_length": 0}}, "terms.loan_length"),
        ({"priors": {"wage": [0, 1]}}, "priors.wage"),
        ({"recapitalise": True}, "recapitalize"),
    ],
)
def test_bad_parameters_are_named(parameters, message):
    with pytest.raises(econ_env.InputError, match=message):
        econ_env.make("banking-v0", **parameters)
