"""Runs three central banks under two bankruptcy regimes, on common seeds, and keeps the economy's totals."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from typing import Any

import numpy as np

import econ_env
import policies
from econ_env.economy import Array, Economy
from econ_env.keyed import derive_seed
from econ_env.utils.blas import one_blas_thread
from training.runners.progress import Advance
from training.storage.keeping import Keep, unkept

POLICIES = {"no_qe": "no QE", "qe1": "QE1", "qe2": "QE2"}
REGIMES = {False: "without recapitalisation", True: "with recapitalisation"}
RUNS_PER_JOB = 25
THREADS = 2

Series = dict[str, Array]  # by indicator: [run, period]
Outcomes = dict[tuple[bool, str], Series]  # by recapitalisation and policy


def indicators(economy: Economy, policy: str, runs: int, seed: int) -> Series:
    played = policies.play(economy, {"central_bank": policies.make(policy)}, runs, seed)
    firms = ("consumer_firm", "capital_firm")
    failures = np.concatenate([played[role, "failed"] for role in (*firms, "bank")], axis=2)
    totals = {
        "credit": played["central_bank", "credit"],
        "deposits": played["central_bank", "total_deposits"],
        "employment": played["household", "labor"],
        "consumer output": played["consumer_firm", "output"],
        "capital output": played["capital_firm", "output"],
        "utility": played["central_bank", "mean_utility"],
        "firms' profit": np.concatenate([played[role, "profit"] for role in firms], axis=2),
        "bonds": played["government", "bonds_issued"],
        "share ever bankrupt": np.maximum.accumulate(failures, axis=1) / failures.shape[2],
    }
    return {name: values.sum(axis=2) for name, values in totals.items()}


def run_treatments(runs: int, seed: int, advance: Advance, keep: Keep = unkept, **parameters: Any) -> Outcomes:
    """`advance` is told of each finished run. `parameters` go to the economy."""
    economies = {regime: econ_env.make("banking-v0", recapitalize=regime, **parameters) for regime in REGIMES}

    def run_one(treatment: tuple[bool, str]) -> Series:
        pieces = []
        for first in range(0, runs, RUNS_PER_JOB):
            count = min(RUNS_PER_JOB, runs - first)
            work = partial(indicators, economies[treatment[0]], treatment[1], count, derive_seed(seed, "qe", first))
            pieces.append(keep(f"{parameters}/{treatment}/{first}", work))
            advance(count)
        return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}

    treatments = list(product(REGIMES, POLICIES))
    with one_blas_thread(), ThreadPoolExecutor(THREADS) as pool:
        return dict(zip(treatments, pool.map(run_one, treatments), strict=True))


def early(series: Array) -> Array:
    """Each run's mean over the first fifth of its periods."""
    return series[:, : series.shape[1] // 5].mean(axis=1)


def late(series: Array) -> Array:
    """Each run's mean over the last fifth of its periods."""
    return series[:, -(series.shape[1] // 5) :].mean(axis=1)


def overall(series: Array) -> Array:
    return series.mean(axis=1)
