"""A pension scheme's liability, its cash flows and its value at risk."""
