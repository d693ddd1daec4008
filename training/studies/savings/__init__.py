"""The learners of Palmer (2015), chapters 2 and 3, in `savings-v0`."""

STUDIES = {
    "regret-learning": "training.studies.savings.regret_learning:reproduce",
    "social-learning": "training.studies.savings.social_learning:reproduce",
}
