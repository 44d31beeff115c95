"""Every sample of a small QUBO, and the lowest among them."""

import numpy as np


def every_sample(qubo):
    return (np.arange(2**qubo.variable_count)[:, None] >> np.arange(qubo.variable_count) & 1).astype(np.int8)


def ground_states(qubo):
    samples = every_sample(qubo)
    energy = qubo.energy(samples)
    return samples[energy <= energy.min() + 1e-6]
