"""Draws in the container that the user's release of ArviZ reads."""

from importlib import metadata
from typing import Any

import xarray

from demoframe.arrays import Array


def to_arviz(draws: dict[str, Array]) -> Any:
    """Each of `draws` has the axes (chain, draw)."""
    chains, length = next(iter(draws.values())).shape
    # A DataTree reads a slash in a name as a path.
    variables = {name.replace("/", "∕"): (("chain", "draw"), x) for name, x in draws.items()}
    posterior = xarray.Dataset(variables, {"chain": range(chains), "draw": range(length)})
    if any(found.version.startswith("0.") for found in metadata.distributions(name="arviz")):
        import arviz

        return arviz.InferenceData(posterior=posterior)
    return xarray.DataTree.from_dict({"posterior": posterior})
