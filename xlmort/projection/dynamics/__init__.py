"""The time-series processes that are estimated for a model's period indices and cohort effects."""
