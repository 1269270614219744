"""The noise behind the proposal: standard normal, but for two kinds of outlier.

A walker sticks wherever the posterior outweighs the proposal. Student-t draws reach out in all
directions at once, which in many dimensions lands nowhere useful; so each coordinate that the data
hold only weakly also reaches out alone now and then. Here the axes are (coordinate, point).
"""

from math import lgamma, log, pi

import numpy as np

from demoframe.arrays import Array, Integers

STUDENT_SHARE = 0.08
STUDENT_DEGREES = 4.0
STUDENT_SCALE = 1.2
# How many weak coordinates of a draw reach out, on average, and how far.
REACHES = 0.7
MAX_REACH_CHANCE = 0.12
REACH = 3.5


def draw(rng: np.random.Generator, size: int, weak: Integers, count: int) -> Array:
    noise = rng.standard_normal((size, count))
    is_student = rng.random(count) < STUDENT_SHARE
    reaches = (rng.random((len(weak), count)) < _reach_chance(weak)) & ~is_student
    noise[weak] *= 1 + (REACH - 1) * reaches
    chi_square = rng.chisquare(STUDENT_DEGREES, is_student.sum())
    noise[:, is_student] *= STUDENT_SCALE * np.sqrt(STUDENT_DEGREES / chi_square)
    return noise


def summarize(noise: Array, weak: Integers) -> tuple[Array, Array]:
    """Each point's squared length, and the log of what reaching out multiplies its density by."""
    squares, chance = np.square(noise), _reach_chance(weak)
    exponent = squares[weak] * ((1 - REACH**-2) / 2)
    # Beyond the cap the Student-t part is all that counts.
    factors = np.exp(np.minimum(exponent, 600, out=exponent), out=exponent)
    factors *= chance / REACH
    factors += 1 - chance
    return squares.sum(axis=0), np.log(factors, out=factors).sum(axis=0)


def log_density(squared_length: Array, log_reach: Array, size: int) -> Array:
    half, spread = (STUDENT_DEGREES + size) / 2, STUDENT_DEGREES * STUDENT_SCALE**2
    constant = lgamma(half) - lgamma(STUDENT_DEGREES / 2) - size / 2 * log(pi * spread)
    student = log(STUDENT_SHARE) + constant - half * np.log1p(squared_length / spread)
    normal = log(1 - STUDENT_SHARE) - size / 2 * log(2 * pi) - squared_length / 2 + log_reach
    larger = np.maximum(student, normal)
    result: Array = larger + np.log1p(np.exp(np.maximum(-np.abs(normal - student), -50)))
    return result


def _reach_chance(weak: Integers) -> float:
    return min(MAX_REACH_CHANCE, REACHES / max(len(weak), 1))
