"""NumPyro's NUTS on the model with random intercepts, in each of its usual forms.

It gets the collapsed cells, standardized columns and a start inside the posterior, none of which
is on its clock, and neither is compiling.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.sampler_peers import Clock, potential
from demoframe.model.density.posterior import Posterior

WARM_UP = 500


@dataclass(frozen=True)
class Form:
    """Whether the effects on lambda and on q are centred, and what the mass matrix is dense over.

    A centred coordinate is the group's own level; a non-centred one is its effect over the sd.
    """

    centred: tuple[bool, bool]
    dense: str

    def __str__(self) -> str:
        lam, q = ("centred" if each else "non-centred" for each in self.centred)
        return f"lambda {lam}, q {q}, dense over {self.dense}"


FORMS = [
    Form(centred, dense)
    for centred in ((True, True), (True, False), (False, False))
    for dense in ("nothing", "the common parameters", "all")
]


def nuts(
    posterior: Posterior,
    start: np.ndarray,
    form: Form,
    clock: Clock,
    *,
    chains: int,
    draws: int = 1000,
) -> tuple[np.ndarray, float]:
    """Draws as a fit orders them, as is `start`, and the seconds that they took."""
    import jax
    from numpyro.infer.hmc import HMCState, hmc

    jax.config.update("jax_enable_x64", True)
    size, sizes = posterior.layout.size, list(posterior.layout.group_sizes.values())
    is_centred = np.repeat(form.centred, sizes)
    levels = np.repeat([posterior.levels["lam"], posterior.levels["q"]], sizes)
    sds, effects = start[size : size + 2], start[size + 2 :]
    common = np.append(posterior.standard(start[:size])[0], np.log(sds))
    effects = np.where(is_centred, effects + common[levels], effects / np.repeat(sds, sizes))
    first = {"common": common, "effects": effects}
    dense = {"nothing": False, "all": True}.get(form.dense, [("common",)])

    def chain(key: jax.Array) -> dict[str, jax.Array]:
        begin, step = hmc(_potential(posterior, form), algo="NUTS")
        state = begin(first, WARM_UP, dense_mass=dense, rng_key=key)

        def advance(state: HMCState, _: None) -> tuple[HMCState, dict[str, jax.Array]]:
            state = step(state)
            return state, state.z

        return jax.lax.scan(advance, state, length=WARM_UP + draws)[1]

    keys = jax.random.split(jax.random.PRNGKey(0), chains)
    compiled = jax.jit(chain).lower(keys[0]).compile()
    started = clock()
    runs = [jax.block_until_ready(compiled(key)) for key in keys]
    seconds = clock() - started
    common, effects = (np.stack([run[name][WARM_UP:] for run in runs]) for name in first)
    sds = np.exp(common[..., size:])
    effects = np.where(is_centred, effects - common[..., levels], effects * sds.repeat(sizes, 2))
    return np.dstack([posterior.reported(common[..., :size]), sds, effects]), seconds


def _potential(posterior: Posterior, form: Form) -> Callable[[Any], Any]:
    import jax.numpy as jnp

    without_effects, size = potential(posterior), posterior.layout.size

    def with_effects(point: dict[str, jnp.ndarray]) -> jnp.ndarray:
        log_sds, sets = (
            point["common"][size:],
            jnp.split(point["effects"], [posterior.layout.group_sizes[0]]),
        )
        cost, shifts = ((jnp.exp(log_sds) / np.array([0.5, 1])) ** 2 / 2 - log_sds).sum(), []
        for part, (x, is_centred) in enumerate(zip(sets, form.centred, strict=True)):
            sd, level = jnp.exp(log_sds[part]), posterior.levels[("lam", "q")[part]]
            effects = x - point["common"][level] if is_centred else sd * x
            cost += effects @ effects / sd**2 / 2 + is_centred * len(x) * log_sds[part]
            shifts.append(effects[posterior.cells.groups[part]])
        return cost + without_effects(point["common"][:size], *shifts)

    return with_effects
