"""What the model asks of the distribution of the women who don't stop."""

from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np

from demoframe.arrays import Array, Integers
from demoframe.model.density.log_priors import Density
from demoframe.model.density.priors import Priors

Rows = Integers | slice


class CountProcess(ABC):
    """One distribution for each entry of `log_rate` (rows, draws), with `log_shape` (draws,).

    Covariates act on the log of the rate. Any finite arguments must give finite results.
    """

    # What summaries call the model, plots its women, notes the rate, and `draws` the shape.
    title: ClassVar[str]
    label: ClassVar[str]
    rate_name: ClassVar[str]
    shape_name: ClassVar[str]
    # Shapes from which to search: counts that are ordinary, tight, and spread out.
    start_shapes: ClassVar[tuple[float, float, float]]
    # The centre and scale of a distribution that spans the plausible logs of the shape.
    plausible_log_shape: ClassVar[tuple[float, float]]
    # Whether Poisson counts are the limit of large shapes, and the most regular that it has.
    has_poisson_limit: ClassVar[bool]

    @abstractmethod
    def __init__(self, log_rate: Array, log_shape: Array) -> None: ...

    @abstractmethod
    def log_pmf(self, parity: Integers, rows: Rows) -> Array:
        """The log-probability of each parity in its row."""

    @abstractmethod
    def log_pmf_slopes(self, parity: Integers, rows: Rows) -> tuple[Array, Array]:
        """The derivatives of `log_pmf` in the log of the rate and of the shape."""

    @abstractmethod
    def log_tail(self, top: int, rows: Rows) -> Array:
        """The log-probability of `top` or more."""

    @abstractmethod
    def log_tail_slopes(self, top: int, rows: Integers, log_tail: Array) -> tuple[Array, Array]:
        """The derivatives of `log_tail` in the log of the rate and of the shape."""

    @staticmethod
    @abstractmethod
    def mean(rate: Array, log_shape: Array) -> Array:
        """lambda, for `rate` (draws, rows)."""

    @staticmethod
    @abstractmethod
    def random(rate: Array, shape: float, rng: np.random.Generator) -> Integers:
        """One count for each rate."""

    @staticmethod
    @abstractmethod
    def shape_prior(priors: Priors) -> Density:
        """The prior of the log of the shape."""
