"""How the curvature of an action value differs between states.

A rich household that spends a point more of its cash changes its consumption far more than a poor one does. With one
curvature H for both, Newton's step would overshoot for the rich. So the curvature is taken to be s(x) H, where

    log s(x) is the least-squares fit of log |second difference| on the rule's features,

and s has a mean of 1. The second differences are those that `curvature.py` measures H by. A step then fits
slope / (s H) with weights s. That changes its length and direction, but not where the steps end.
"""

import numpy as np

from econ_env.economy import Array

LEAST = 0.1  # of the mean stiffness: the fit is rough, and a step must not be stretched without end
SMALLEST = 0.01  # of the mean second difference: the logarithm of a smaller one would decide the fit


def stiffness(second_differences: Array, features: Array, weights: Array) -> Array:
    """s `[row]`, from `features[feature, row]`. `weights[row]` sum to 1."""
    sizes = np.abs(second_differences)
    if not sizes @ weights:
        return np.ones_like(weights)
    logs = np.log(sizes / (sizes @ weights) + SMALLEST).astype(np.float32)
    counted = np.where(weights > 0, features, 0)
    fit = np.linalg.lstsq((counted @ features.T).astype(np.float64), counted @ logs, rcond=1e-6)[0]
    fitted = np.exp((fit.astype(np.float32) @ features).clip(logs.min(), logs.max()))
    return (LEAST + (1 - LEAST) * fitted / (fitted @ weights)).astype(np.float32)
