"""Recompute the figures and the table of Tavakoli et al. (arXiv:2511.21210), and compare them."""
