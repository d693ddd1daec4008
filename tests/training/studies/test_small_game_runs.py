import pytest

import policies
from tests.helpers import TINY, cli, flags, results_of

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(("scenario", "fact"), [("auction", "bids"), ("sales", "price_quantiles")])
def test_a_report_draws_learnt_beside_exact(scenario, fact, tmp_path):
    cli("train", scenario, "--out", tmp_path, *flags(TINY | {"economy.horizon": 1}))
    assert "Learnt and exact" in (tmp_path / "report.html").read_text()
    assert all(0 <= amount <= 1 for amount in results_of(tmp_path)["imarl"]["facts"][fact])


def test_the_q_learners_train_from_the_command_line(tmp_path):
    cli("train", "pricing", "--trainer", "calvano", "--out", tmp_path, *flags(TINY))
    assert "Learnt and exact" in (tmp_path / "report.html").read_text()
    assert sum(results_of(tmp_path)["imarl"]["facts"]["price_shares"]) == pytest.approx(1)
    assert policies.load(tmp_path / "policies/imarl/firm.safetensors").table.shape == (2, 15, 15)
