"""Tavakoli et al. (arXiv:2511.21210), computed again and set beside the published values."""
