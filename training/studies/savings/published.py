"""Figures from Palmer (2015)."""

SOURCE = "Palmer (2015), Individual and Social Learning: An Implementation of Bounded Rationality from First Principles"

# The sacrifice values of fixed rules (κ, m̄): sections 3.2.2 and 2.2.3.
RULES = {
    "allen_carroll": {(0.233, 1.243): 0.003, (0.25, 1.2): 0.007, (1.0, 1.0): 0.575},
    "palmer": {(0.15, 1.4): 0.0055, (1.0, 1.0): 0.878},
}

# Tables 2.3 and 2.4: regret learning's mean sacrifice value. Each row ends at the longest learning episode.
REGRET_CONSUMERS = 1000
EPISODE_LENGTHS = (13, 24, 48, 72, 101, 201, 301)
_REGRET_ROWS = {
    3: (0.321, 0.297, 0.276, 0.274, 0.281, 0.292, 0.302),
    5: (0.271, 0.242, 0.194, 0.186, 0.184, 0.182, 0.183),
    7: (0.274, 0.186, 0.178, 0.151, 0.143, 0.142, 0.138),
    11: (0.212, 0.164, 0.134, 0.118, 0.114, 0.104, 0.100),
    25: (0.091, 0.079, 0.075),
    55: (0.086, 0.067, 0.066),
    95: (0.079, 0.068, 0.066),
}
REGRET = {
    (bins, periods): mean
    for bins, row in _REGRET_ROWS.items()
    for periods, mean in zip(EPISODE_LENGTHS[-len(row) :], row, strict=True)
}

# Table 3.2, as rows of trial lengths N and columns of trial counts M. Its first panel is Allen and Carroll's.
TRIAL_LENGTHS, TRIAL_COUNTS = (10, 20, 50), (1, 10, 50, 200)
SEARCH_RUNS = 100
SUCCESS_RATES = {
    "individual": ((0.09, 0.23, 0.29, 0.24), (0.18, 0.45, 0.62, 0.68), (0.26, 0.58, 0.76, 0.91)),
    "absolute": ((0.11, 0.31, 0.23, 0.19), (0.15, 0.50, 0.67, 0.74), (0.28, 0.61, 0.85, 0.94)),
    "relative": ((0.27, 0.48, 0.35, 0.28), (0.34, 0.68, 0.76, 0.81), (0.41, 0.75, 0.98, 1.00)),
}
MEAN_SACRIFICES = {
    "individual": ((0.269, 0.122, 0.100, 0.102), (0.226, 0.079, 0.053, 0.047), (0.187, 0.058, 0.036, 0.024)),
    "absolute": ((0.441, 0.238, 0.177, 0.145), (0.349, 0.139, 0.096, 0.080), (0.261, 0.075, 0.039, 0.032)),
    "relative": ((0.123, 0.062, 0.079, 0.093), (0.143, 0.052, 0.033, 0.043), (0.119, 0.040, 0.022, 0.013)),
}
