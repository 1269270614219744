"""Draws from a log-density whose many group effects are normal, with sds that are unknown."""
