"""Model risk: how far several tables disagree, and which of them are outliers."""
