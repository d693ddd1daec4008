"""OpenSpiel's meta-solvers, for payoffs in [0, 1]. None of them promises an equilibrium."""

import numpy as np

from econ_env.economy import Array
from econ_env.errors import InputError

MAX_ALPHARANK_PROFILES = 10_000


def replicator(payoffs: Array) -> list[Array]:
    """The time average of projected replicator dynamics (Lanctot et al. 2017)."""
    from open_spiel.python.algorithms.projected_replicator_dynamics import projected_replicator_dynamics

    return projected_replicator_dynamics(list(payoffs), prd_iterations=20_000, prd_dt=0.05)


def regret_matching(payoffs: Array) -> list[Array]:
    """The time average of regret matching (Hart and Mas-Colell 2000)."""
    from open_spiel.python.algorithms import regret_matching as spiel

    return spiel.regret_matching(list(payoffs), iterations=20_000)


def check_alpharank_size(profiles: int) -> None:
    if profiles > MAX_ALPHARANK_PROFILES:
        raise InputError(
            f"alpharank builds a dense matrix over all profiles, so it takes at most "
            f"{MAX_ALPHARANK_PROFILES:,}, not {profiles:,}. Use the solver 'nash'."
        )


def alpharank(payoffs: Array) -> list[Array]:
    """The marginals of α-Rank's stationary distribution, for infinite α (Omidshafiei et al. 2019)."""
    from open_spiel.python.egt import alpharank as spiel

    shape = payoffs.shape[1:]
    check_alpharank_size(payoffs[0].size)
    if payoffs[0].size == 1:
        return [np.ones(1) for _ in shape]
    # `spiel.compute` would take all eigenvectors of this matrix; one linear solve gives the one we need.
    chain, _ = spiel._get_multipop_transition_matrix(
        list(payoffs), False, m=50, alpha=np.inf, use_inf_alpha=True, inf_alpha_eps=0.01
    )
    chain[np.diag_indices_from(chain)] -= 1
    chain[:, 0] = 1
    joint = np.linalg.solve(chain.T, np.eye(1, len(chain))[0]).reshape(shape)
    return [np.moveaxis(joint, player, 0).reshape(size, -1).sum(axis=1) for player, size in enumerate(shape)]
