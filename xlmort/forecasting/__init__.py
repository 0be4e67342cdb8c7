"""A forecast that needs no choices: the mean of several models, with paths from a drift that wanders."""
