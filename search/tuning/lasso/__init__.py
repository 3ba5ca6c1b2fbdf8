"""Tune ADMM for LASSO and the elastic net, with one matrix and many right-hand sides."""
