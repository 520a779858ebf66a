"""The report's key `instrument`: the parameters that were estimated with the field."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from quicklook.data.instrument import Parameter
from quicklook.monitor.findings import Findings
from quicklook.monitor.schema import Part

_AGREEING_SIGMAS = 3.0


class Estimate(Part):
    value: float
    sigma: float


class Stretch(Estimate):
    """One parameter between two restarts. Here a scale is measured over true, less one."""

    group: str
    component: str
    term: str
    unit: str
    start_gps_s: float
    end_gps_s: float
    effect_e: float
    """The RMS of what it adds to its gradient within the measurement band."""


class Instrument(Part):
    """As it is now: the last stretch, together with those before it for as long as they agree."""

    scale: dict[str, Estimate]
    """Measured over true, so 1 is right."""
    time_offset_s: Estimate | None
    """How late the gradiometer's time tags are."""
    misalignment_rad: dict[str, Estimate]
    coupling: dict[str, dict[str, Estimate]]
    """Into each gradient: "y" in E per m/s2, "y drift" the same per day, "y2" per its square."""
    accelerometer_scale: dict[str, Estimate]
    """Measured over true, along the axes of the orbit."""
    stretches: list[Stretch]


def describe_instrument(findings: Findings) -> Instrument | None:
    if not (parameters := findings.solution.parameters):
        return None
    ordered = sorted(parameters, key=lambda p: (p.group, p.component, p.term, -p.start_gps_s))
    now: dict[str, dict[str, dict[str, Estimate]]] = {}
    for (group, component, term), own in groupby(ordered, lambda p: (p.group, p.component, p.term)):
        now.setdefault(group, {}).setdefault(component, {})[term] = _present(list(own))

    def factors(group: str, term: str) -> dict[str, Estimate]:
        found = {name: terms[term] for name, terms in now.get(group, {}).items() if term in terms}
        return {name: Estimate(value=1 + one.value, sigma=one.sigma) for name, one in found.items()}

    return Instrument(
        scale=factors("scale", ""),
        time_offset_s=now.get("time_offset", {}).get("", {}).get(""),
        misalignment_rad=now.get("misalignment", {}).get("", {}),
        coupling=now.get("coupling", {}),
        accelerometer_scale=factors("accelerometer", "scale"),
        stretches=[Stretch.model_validate(p, from_attributes=True) for p in parameters],
    )


def _present(newest_first: Sequence[Parameter]) -> Estimate:
    """The weighted mean. The share of the error that comes from the field does not average out."""
    mean = Estimate(value=newest_first[0].value, sigma=newest_first[0].sigma)
    for count, earlier in enumerate(newest_first[1:], 2):
        if abs(earlier.value - mean.value) > _AGREEING_SIGMAS * np.hypot(earlier.sigma, mean.sigma):
            break
        values, sigmas, shared = np.array(
            [(p.value, p.sigma, p.shared_sigma) for p in newest_first[:count]]
        ).T
        covariance = np.outer(shared, shared)
        np.fill_diagonal(covariance, sigmas**2)
        weights = np.linalg.solve(covariance, np.ones(count))
        mean = Estimate(value=weights @ values / weights.sum(), sigma=weights.sum() ** -0.5)
    return mean
