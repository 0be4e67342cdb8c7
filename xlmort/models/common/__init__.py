"""What all mortality models share: observations, likelihoods and diagnostics."""
