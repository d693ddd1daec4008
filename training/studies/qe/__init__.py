"""Is quantitative easing enough? The six treatments of Sinitskaya (2014, section 4.5)."""

STUDIES = {"qe": "training.studies.qe.study:run"}
