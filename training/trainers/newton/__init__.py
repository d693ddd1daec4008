"""The precise last stage of the built-in trainer, for continuous actions: policy iteration by Newton steps."""
