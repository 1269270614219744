"""The samplers that the default fit is measured against.

Both get every help that is easy to give: the collapsed cells, standardized columns, and a start at
the posterior mode, none of which is on their clock. Draws have the axes (chain, draw, parameter).
"""

from collections.abc import Callable
from typing import Any

import emcee
import numpy as np

from demoframe.model.density.posterior import Posterior
from demoframe.model.inference.search import highest_mode
from demoframe.model.inference.starts import Starts
from demoframe.model.sampler.climbing import Mode

Clock = Callable[[], float]


def mode_of(posterior: Posterior) -> Mode:
    return highest_mode(posterior.with_gradient, Starts(posterior), posterior.standard(None))


def stretch(posterior: Posterior, seed: int, clock: Clock) -> tuple[np.ndarray, float]:
    """Stock emcee on our vectorized log-posterior: 128 walkers, the first fifth discarded."""
    mode, walkers, steps = mode_of(posterior), 128, 10_000
    starts = np.random.default_rng(seed).multivariate_normal(mode.point, mode.covariance, walkers)
    state = emcee.State(starts, random_state=np.random.RandomState(seed).get_state())
    started = clock()
    sampler = emcee.EnsembleSampler(walkers, len(mode.point), posterior, vectorize=True)
    sampler.run_mcmc(state, steps // 10, thin_by=10)
    seconds = clock() - started
    return posterior.reported(sampler.get_chain(discard=steps // 50).transpose(1, 0, 2)), seconds


def nuts(
    posterior: Posterior, seed: int, clock: Clock, *, chains: int, draws: int
) -> tuple[np.ndarray, float, float]:
    """NumPyro's NUTS with a dense mass matrix: the draws, and the seconds to compile and to run."""
    import jax
    from numpyro.infer.hmc import HMCState, hmc

    jax.config.update("jax_enable_x64", True)
    jax.clear_caches()
    start, warm_up = mode_of(posterior).point, 500

    def chain(key: jax.Array) -> jax.Array:
        begin, step = hmc(potential(posterior), algo="NUTS")
        state = begin(jax.numpy.asarray(start), warm_up, dense_mass=True, rng_key=key)

        def advance(state: HMCState, _: None) -> tuple[HMCState, jax.Array]:
            state = step(state)
            return state, state.z

        return jax.lax.scan(advance, state, length=warm_up + draws)[1][warm_up:]

    keys = jax.random.split(jax.random.PRNGKey(seed), chains)
    started = clock()
    compiled = jax.jit(chain).lower(keys[0]).compile()
    ready = clock()
    points = np.stack([np.asarray(compiled(key)) for key in keys])
    return posterior.reported(points), ready - started, clock() - ready


def potential(posterior: Posterior) -> Callable[..., Any]:
    """Minus the log-posterior under the default priors, written afresh in JAX."""
    import jax.numpy as jnp
    from jax.nn import log_sigmoid, log_softmax
    from jax.scipy.special import gammaln

    cells, layout = posterior.cells, posterior.layout
    y, each = cells.parity, np.arange(max(cells.parity.max(), 5) + 1)

    def at(point: jnp.ndarray, on_lam: Any = 0.0, on_q: Any = 0.0) -> jnp.ndarray:
        beta, gamma, delta = point[layout.lam], point[layout.q], point[layout.q0]
        log_theta, free = point[layout.log_theta], point[layout.target]
        theta, b = jnp.exp(log_theta), jnp.append(free, -free.sum())
        log_lam, logit_q = cells.exog @ beta + on_lam, cells.exog_q @ gamma + on_q
        logit_q0 = cells.exog_q0 @ delta

        coefficient = gammaln(each + theta) - gammaln(theta) - gammaln(each + 1.0)
        odds = log_lam - log_theta
        count = jnp.exp(coefficient[y] + y * odds - (y + theta) * jnp.log1p(jnp.exp(odds)))
        target = jnp.zeros(len(each)).at[1:6].set(jnp.exp(log_softmax(b)))[y]
        q, q0_of_rest = 1 / (1 + jnp.exp(-logit_q)), 1 / (1 + jnp.exp(-logit_q0))
        chance = (1 - q) * ((1 - q0_of_rest) * count + q0_of_rest * (y == 0)) + q * target

        prior = 3 * beta[0] - 0.5 * jnp.exp(beta[0]) + 0.001 * (log_theta - theta)
        prior += log_sigmoid(gamma[0]) + 2 * log_sigmoid(-gamma[0])
        uniform = jnp.append(b, delta[0])
        prior += (log_sigmoid(uniform) + log_sigmoid(-uniform)).sum()
        slopes = jnp.concatenate([beta[1:], gamma[1:] / 2.5, delta[1:] / 2.5])
        return -(cells.count @ jnp.log(chance) + prior - slopes @ slopes / 2)

    return at
