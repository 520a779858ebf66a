"""Gradient and tensor of a field of low degree whose coefficients change from point to point.

In Pines's (1973) form, with u = z/r, n = l + m + 1 and A_lm = P_lm / cos^m(lat), a polynomial,

    V = GM R^l Re sum (C - iS) (x + iy)^m A_lm(u) / r^n.

V is differentiated as a function of x, y, u and r, and the chain rule does the rest. Nothing is
singular at the poles.
"""

from functools import cache
from typing import Any

import numpy as np

from quicklook.arrays import Complexes, Floats, Ints
from quicklook.harmonics.nufft.lanes import LANES, load, padded, splat, store
from quicklook.harmonics.tensors import AXES, EOTVOS_PER_S2
from quicklook.threads import fast_kernel, inlined

_FIRST, _SECOND = np.array(AXES).T


class VaryingField:
    """Sets of coefficients C - iS, (sets, L+1, L+1), of which each point takes its own blend."""

    def __init__(self, coefficients: Complexes, gm_m3_s2: float, radius_m: float) -> None:
        self._max_degree = coefficients.shape[1] - 1
        m, l = np.triu_indices(self._max_degree + 1)
        self._sets = np.asarray(coefficients, complex).reshape(len(coefficients), -1)
        self._sets = self._sets.take(l * (self._max_degree + 1) + m, axis=1).view(float)
        self._gm_m3_s2, self._radius_m = gm_m3_s2, radius_m

    def at(self, first: Ints, weights: Floats, position_m: Floats) -> tuple[Floats, Floats]:
        """Gradient (n, 3) in m/s2 and tensor (n, 6) in E.

        Point i blends the four sets from ``first[i]`` on with ``weights[i]``.
        """
        inverse_m = 1 / np.sqrt(np.einsum("ij,ij->i", position_m, position_m))
        e, q = np.ascontiguousarray(position_m.T) * inverse_m, self._radius_m * inverse_m
        points = padded(np.vstack([q * e, q, weights.T]))
        sums = np.empty((6, 3, 2, len(q) + LANES))
        _sum(self._sets, _recursion(self._max_degree), self._max_degree, first, points, sums)
        gradient, tensor = _chain_rule(sums[..., : len(q)], e, q)
        unit_m_s2 = self._gm_m3_s2 / self._radius_m**2
        unit_e = unit_m_s2 / self._radius_m * EOTVOS_PER_S2
        return (gradient * unit_m_s2).T.copy(), (tensor * unit_e).T.copy()


def _chain_rule(sums: Floats, e: Floats, q: Floats) -> tuple[Floats, Floats]:
    """Gradient (3, n) and tensor (6, n) from `_sum`, the unit vectors (3, n) and q = R/r."""
    # Partial derivatives of V / q, times r for each x, y or r.
    _, v_r, v_u, v_rr, v_ru, v_uu = sums[:, 0, 0]
    explicit, by_r, by_u = level = np.zeros((3, 3, len(q)))
    level[:, 0], level[:, 1] = q * sums[:3, 1, 0], -q * sums[:3, 1, 1]
    v_xx, minus_v_xy = 2 * q * q * sums[0, 2]
    u = e[2]
    north = np.array([[0], [0], [1]]) - u * e  # r grad u
    bend = v_r - u * v_u
    # The tensor is a b' + b a' for these two pairs of vectors, and a little more.
    with_e = by_r + (v_ru - v_u) * north + (v_rr - bend) / 2 * e
    with_north = by_u + v_uu / 2 * north
    pairs = (with_e, e), (with_north, north)
    tensor = np.add(*(a[_FIRST] * b[_SECOND] + a[_SECOND] * b[_FIRST] for a, b in pairs))
    tensor[:4] += bend + v_xx, bend - v_xx, bend, -minus_v_xy
    return q * q * (explicit + v_r * e + v_u * north), q * q * q * tensor


@cache
def _recursion(max_degree: int) -> Floats:
    """Order by order, rows of g and h in A_(l+1) = g u A_l - h A_(l-1), A_mm, and n."""
    m, l = np.triu_indices(max_degree + 1)
    g = np.sqrt((2 * l + 1) * (2 * l + 3) / ((l + 1 - m) * (l + 1 + m)))
    h = np.where(l > m, g / np.roll(g, 1), 0.0)
    k = np.arange(max_degree + 1)
    sectorial = np.cumprod(np.sqrt((2 * k + 1) / np.maximum(2 * k, 1) * (1 + (k == 1))))
    return np.stack([g, h, sectorial[m], l + m + 1], axis=-1)


@inlined
def _added(total: Any, factor: Any, terms: Any) -> Any:
    a, b, c, d, e, f = total
    a, b, c = a + factor * terms[0], b + factor * terms[1], c + factor * terms[2]
    return a, b, c, d + factor * terms[3], e + factor * terms[4], f + factor * terms[5]


@fast_kernel
def _sum(
    sets: Floats, recursion: Floats, max_degree: int, first: Ints, points: Floats, sums: Floats
) -> None:
    """Sum over the degrees, and by Horner's rule over the orders, for a point in each lane.

    `points` has the rows q e, q and four weights. `sums` becomes, for V / q and its derivatives by
    r, u, rr, ru and uu, three Taylor coefficients in q (e_x + i e_y), real and imaginary.
    """
    count, stride, zero, i = len(first), sums.shape[3], splat(sums, 0), 0
    while i < count:
        x, y = load(points, i), load(points, count + i)
        qu, q = load(points, 2 * count + i), load(points, 3 * count + i)
        w0, w1 = load(points, 4 * count + i), load(points, 5 * count + i)
        w2, w3 = load(points, 6 * count + i), load(points, 7 * count + i)
        for row in range(36):
            store(sums, row * stride + i, zero)
        s0, s1, s2, s3 = sets[first[i]], sets[first[i] + 1], sets[first[i] + 2], sets[first[i] + 3]
        stop = len(recursion)
        for m in range(max_degree, -1, -1):
            start = stop - (max_degree + 1 - m)
            a, da, dda = splat(sums, recursion[start, 2]), zero, zero
            a_before = da_before = dda_before = zero
            real = imaginary = zero, zero, zero, zero, zero, zero
            for j in range(start, stop):
                k, n = 2 * j, recursion[j, 3]
                c = w0 * s0[k] + w1 * s1[k] + w2 * s2[k] + w3 * s3[k]
                s = w0 * s0[k + 1] + w1 * s1[k + 1] + w2 * s2[k + 1] + w3 * s3[k + 1]
                terms = a, a * -n, da, a * (n * (n + 1)), da * -n, dda
                real, imaginary = _added(real, c, terms), _added(imaginary, s, terms)
                g, gu, h = recursion[j, 0] * q, recursion[j, 0] * qu, recursion[j, 1] * (q * q)
                dda, dda_before = gu * dda + ((g + g) * da - h * dda_before), dda
                da, da_before = gu * da + (g * a - h * da_before), da
                a, a_before = gu * a - h * a_before, a
            for kind in range(6):
                c, s = real[kind], imaginary[kind]
                for at in range(6 * kind * stride + i, 6 * (kind + 1) * stride, 2 * stride):
                    c_before, s_before = load(sums, at), load(sums, at + stride)
                    store(sums, at, c + c_before * x - s_before * y)
                    store(sums, at + stride, s + c_before * y + s_before * x)
                    c, s = c_before, s_before
            stop = start
        block = i
        while i < min(block + LANES, count) and first[i] == first[block]:
            i += 1
