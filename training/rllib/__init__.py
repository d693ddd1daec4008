"""RLlib as a trainer, and our economies as RLlib environments."""

from econ_env.errors import require_extra

require_extra("rllib", "ray", "RLlib")
require_extra("rllib", "tree", "RLlib")  # plain `ray` lacks it
