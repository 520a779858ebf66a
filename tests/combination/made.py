"""Inputs that are made from a known field, and ways to look at what comes of them."""

import json
from dataclasses import replace

import numpy as np
from formats.commands import output

import quicklook
from benchmarks.combination import quantity_at, write_table
from benchmarks.peers import kaula_field
from quicklook.data.sources import Equations
from quicklook.earth.normal import NORMAL_FIELD
from quicklook.formats.normals.writing import write_sinex

DEGREE = 12
TRUTH = NORMAL_FIELD + kaula_field(DEGREE)
TERMS = np.array(
    [(l, m, p) for l in range(2, DEGREE + 1) for m in range(l + 1) for p in range(1 + (m > 0))]
)


def vector(model, terms=TERMS):
    l, m, part = terms.T
    return np.where(part, model.s[l, m], model.c[l, m])


def errors(model, terms=TERMS):
    return vector(replace(model, c=model.sigma_c, s=model.sigma_s), terms)


def scattered(count, seed=0, height_m=(0, 5e3), lat_deg=(-90, 90)):
    random = np.random.default_rng(seed)
    sine = random.uniform(*np.sin(np.radians(lat_deg)), count)
    radius_m = 6378e3 - 21e3 * sine**2 + random.uniform(*height_m, count)
    return np.degrees(np.arcsin(sine)), random.uniform(-180, 180, count), radius_m


def gridded(step_deg=10, height_m=0.0):
    lat, lon = np.mgrid[step_deg / 2 - 90 : 90 : step_deg, 3:363:step_deg].reshape(2, -1)
    return lat, lon, 6378e3 + height_m - 21e3 * np.sin(np.radians(lat)) ** 2


def table(path, label, at, noise, stated=None, seed=1, truth=TRUTH):
    values = quantity_at(truth, label, *at)
    columns = {label: values + noise * np.random.default_rng(seed).standard_normal(len(values))}
    if stated:
        columns["sigma"] = np.full(len(values), stated)
    return write_table(path, at, columns)


def equations(degree, sigma=1e-9, seed=0, truth=TRUTH, rows=400):
    """Of random linear observations of the truth, about the normal field."""
    random, terms = np.random.default_rng(seed), TERMS[TERMS[:, 0] <= degree]
    design = random.standard_normal((rows, len(terms))) / sigma / np.sqrt(rows)
    apriori = vector(NORMAL_FIELD.to_degree(DEGREE), terms)
    y = design @ (vector(truth, terms) - apriori) + random.standard_normal(rows)
    constants = truth.gm_m3_s2, truth.radius_m, truth.tide_system
    return Equations(
        terms, apriori, design.T @ design, design.T @ y, y @ y, rows, *constants, (1e9, 1.001e9)
    )


def solved(normals):
    covariance = np.linalg.inv(normals.matrix)
    return normals.apriori + covariance @ normals.right_side, np.sqrt(covariance.diagonal())


def sinex(path, normals, solution=None):
    write_sinex(path, normals, solution or solved(normals), {"software": "a test"})
    return path


def combined(out, *arguments, degree=DEGREE):
    output("combine", *arguments, "--out", out, "--max-degree", degree)
    return quicklook.read_model(out / "latest.gfc"), json.loads((out / "latest.json").read_text())


def chi_square(model, truth=TRUTH):
    return np.mean(((vector(model) - vector(truth)) / errors(model)) ** 2)
