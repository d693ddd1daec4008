"""The steps of an estimate. Parameters are scaled here, so that each runs from 0 to 1 between its bounds."""
