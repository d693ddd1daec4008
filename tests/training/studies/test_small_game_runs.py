import numpy as np
import pytest

import policies
import training
from tests.helpers import TINY, cli, flags

pytestmark = pytest.mark.slow


def facts_of(scenario, policy, folder):
    """Those of a run in which everyone follows `policy`."""
    player = {"auction": "bidder", "sales": "shop", "pricing": "firm"}[scenario]
    run = training.run("simulate", scenario, out=folder, overrides={f"policies.{player}": policy})
    assert "Learnt and exact" in (folder / "report.html").read_text()
    return run.results["simulate"]["facts"]


def test_the_auctions_report_draws_the_bids_that_were_made(tmp_path):
    facts = facts_of("auction", "auction_equilibrium", tmp_path)
    assert facts["bids"] == pytest.approx(np.array(facts["values"]) / 2, abs=1e-6)
    assert facts["equilibrium_bids"] == pytest.approx([0, 1 / 2])


def test_the_report_of_sales_draws_the_prices_that_were_asked(tmp_path):
    exact = facts_of("sales", "sales_equilibrium", tmp_path / "exact")
    assert exact["price_quantiles"] == pytest.approx(exact["equilibrium_quantiles"], abs=0.05)
    fixed = facts_of("sales", {"name": "constant", "action": [0.25]}, tmp_path / "fixed")
    assert fixed["price_quantiles"] == pytest.approx([0.25] * 101)


def test_the_report_of_pricing_counts_the_prices_that_were_set(tmp_path):
    shares = facts_of("pricing", {"name": "constant", "action": [3]}, tmp_path)["price_shares"]
    assert shares == pytest.approx(np.eye(15)[3])


def test_the_q_learners_train_from_the_command_line(tmp_path):
    cli("train", "pricing", "--trainer", "calvano", "--out", tmp_path, *flags(TINY))
    assert "Learnt and exact" in (tmp_path / "report.html").read_text()
    assert policies.load(tmp_path / "policies/imarl/firm.safetensors").table.shape == (2, 15, 15)
