"""The normal matrix of the torus, factored: the preconditioner, and the first formal errors.

On a dense track there is one block for each order. On a sparse one, the orders that alias share
a block (see `aliasing`).
"""

from collections.abc import Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
from scipy.linalg import lapack

from quicklook.arrays import Complexes, Floats
from quicklook.solve.prior import Prior
from quicklook.solve.torus.aliasing import Aliasing
from quicklook.solve.torus.grid import Observable, Torus, degrees_of
from quicklook.threads import parallel_map, thread_count

_RIDGE = 1e-11
"""Keeps a block positive that is singular without regularisation, as in the polar gap."""


def inverse_root(normal: Floats) -> Floats:
    """The lower triangle R with R' R = inv(normal). It overwrites its argument."""
    normal[np.diag_indices_from(normal)] += _RIDGE * normal.diagonal() + 1e-200
    return np.asarray(lapack.dtrtri(np.linalg.cholesky(normal).T, overwrite_c=True)[0].T)


class Blocks:
    """An approximate inverse of the whole normal matrix."""

    def __init__(
        self, torus: Torus, observables: Sequence[Observable], prior: Prior, aliasing: Aliasing
    ) -> None:
        self._torus, self._aliasing = torus, aliasing
        size = torus.max_degree + 1
        self._families = aliasing.families(torus.max_degree)
        torus.prepare(observables)
        self._roots = parallel_map(
            lambda orders: inverse_root(self._normal(orders, observables, prior)), self._families
        )
        self._places = [
            np.concatenate(
                [np.arange(size)[degrees_of(m)] * (2 * size - 1) + m + size - 1 for m in orders]
            )
            for orders in self._families
        ]
        """Each block's unknowns, in a flat array [l, signed m]."""
        turn = aliasing.phase_rad / aliasing.revolutions
        self._phase = np.exp(1j * turn * np.arange(1 - size, size))

    def solve(self, right_side: Complexes) -> Complexes:
        """inv(N) times the right side, for C - iS."""
        signed = (np.hstack([right_side[:, :0:-1].conj(), right_side]) * self._phase).ravel()
        solved = np.zeros_like(signed)

        def every_few(first: int) -> None:
            for block in range(first, len(self._roots), thread_count()):
                root, places = self._roots[block], self._places[block]
                real, imaginary = signed[places].view(float).reshape(-1, 2).T @ root.T @ root
                solved[places] = real + 1j * imaginary

        parallel_map(every_few, range(thread_count()))
        return self._unsigned(solved.reshape(-1, len(self._phase)) / self._phase)

    @cached_property
    def variance(self) -> Floats:
        """Of each C and each S, as [l, m]."""
        signed = np.zeros((self._torus.max_degree + 1) * len(self._phase))
        for root, places in zip(self._roots, self._places, strict=True):
            signed[places] = np.einsum("ij,ij->j", root, root)
        return self._unsigned(signed.reshape(-1, len(self._phase))).real

    def _unsigned(self, signed: Complexes | Floats) -> Complexes:
        """C - iS = 2 z, from whichever of z_m and z_-m was solved for."""
        top = self._torus.max_degree
        order = np.arange(top + 1)
        step = self._aliasing.revolutions
        direct = order % step <= step // 2
        result = 2 * np.where(direct, signed[:, top:], signed[:, top::-1].conj())
        result[:, 0] = result[:, 0].real / 2
        return np.asarray(result)

    def _normal(self, orders: range, observables: Sequence[Observable], prior: Prior) -> Floats:
        torus, days = self._torus, self._aliasing.days
        if len(orders) == 1:
            return torus.normal(orders[0], observables) + prior.block(orders[0])
        edges = [0, *accumulate(torus.size(m) for m in orders)]
        spans, last = [slice(a, b) for a, b in pairwise(edges)], len(orders) - 1
        design = np.zeros((edges[-1], len(observables), len(torus.k) + last * abs(days)))
        for q, (m, span) in enumerate(zip(orders, spans, strict=True)):
            shift = (last - q) * days if days > 0 else -q * days
            design[span, :, shift : shift + len(torus.k)] = torus.design(m, observables)
        flat = design.reshape(edges[-1], -1)
        normal = flat @ flat.T
        member = np.repeat(np.arange(len(orders)), np.diff(edges))
        for q, (m, span) in enumerate(zip(orders, spans, strict=True)):
            normal[span] *= self._aliasing.correlation[abs(member - q)]
            normal[span, span] += prior.block(m)
        return np.asarray(normal)
