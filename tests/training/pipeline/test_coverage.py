"""The intervals across seeds and in rankings, on simulated findings whose truth is known."""

import numpy as np
import pytest

from psro.intervals import held_out_gain, regret_interval
from training.experiments.benchmark import _score
from training.experiments.ranking import largest_share
from training.pipeline.across_seeds import audit_across, regret_across

TRIALS = 1000


def covered(intervals, truth):
    return np.mean([low <= truth <= high for low, high in intervals])


@pytest.mark.parametrize(("seeds", "truth"), [(10, 0.0), (3, 0.0), (5, 1.0)])
def test_audited_gains_across_seeds(seeds, truth):
    gains = np.random.default_rng(0).normal(truth, 1, (TRIALS, seeds))
    found = [audit_across([{"gain": gain, "utility": 1.0} for gain in trial]) for trial in gains]
    assert 0.935 <= covered([(entry["low"], entry["high"]) for entry in found], truth) <= 0.99


@pytest.mark.parametrize("means", [(0, 0, 0, 0), (0.5, 0, 0, -1), (0.5, 0.5, 0.5, 0.5)])
def test_regret_across_seeds_among_tied_strategies(means):
    def seed_entry(gains):
        return {"regret": max(gains.mean(axis=0).max(), 0.0), "low": 0.0, "held_out": held_out_gain(gains)}

    samples = np.random.default_rng(0).normal(means, 1, (TRIALS // 2, 10, 40, 4))
    found = [regret_across(list(map(seed_entry, trial))) for trial in samples]
    assert covered([(entry["low"], entry["high"]) for entry in found], max(means)) >= 0.93


def test_one_seeds_regret_among_tied_strategies():
    samples = np.random.default_rng(0).normal(0, 1, (200, 40, 4))
    assert covered([regret_interval(gains, 0)[0][1:] for gains in samples], 0.0) >= 0.93


@pytest.mark.parametrize("seeds", [1, 5])
@pytest.mark.parametrize("truths", [(0, 0, 0, 0), (2, 2, 2, 2), (3, 0, 0, 2.5)])
def test_a_rankings_largest_share(seeds, truths):
    def audit(shares):
        return {player: {"share": share, "share_margin": 1.96} for player, share in enumerate(shares)}

    samples = np.random.default_rng(0).normal(truths, 1, (TRIALS, seeds, 4))
    assert covered([largest_share(list(map(audit, trial)))[1:] for trial in samples], max(truths)) >= 0.935


def test_the_benchmarks_score():
    shares = np.exp(np.random.default_rng(0).normal(np.log([[0.01], [0.04]]), 0.7, (TRIALS, 2, 5)))
    scores = [_score([[{"share": share} for share in task] for task in trial], 2) for trial in shares]
    assert 0.935 <= covered([(score["low"], score["high"]) for score in scores], 0.02) <= 0.97
