"""A natural actor-critic (Peters and Schaal 2008) for continuous actions, on the differences between twins.

Each file states its own equations. In the order of a round:

- `rule.py`: the actor, which is linear plus kinks;
- `differences.py`: what sets twins apart, who meet the same shocks with opposite noise in their actions;
- `critic.py` and `curvature.py`: the slope and the curvature of the action value;
- `natural_step.py`: the change of the rule that comes nearest to Newton's step in every state;
- `pace.py`: how much of that step to take, how widely to explore, and whether the batch should grow;
- `learner.py` puts those together for one player, and `stage.py` plays the rounds for all.
"""
