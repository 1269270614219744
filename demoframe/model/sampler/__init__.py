"""Peaks of any log-density, and draws from it through emcee, on NumPy arrays."""
