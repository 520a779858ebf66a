"""The models that a run is configured with, loaded once."""

import hashlib
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from quicklook.config.load import Config
from quicklook.earth.normal import GM_M3_S2, NORMAL_FIELD, RADIUS_M
from quicklook.earth.tides.systems import to_tide_system
from quicklook.formats.earth.environment import load_orientation, load_tides
from quicklook.formats.models.reading import load_model_file, model_in
from quicklook.harmonics.model import GravityModel
from quicklook.harmonics.spectra import degree_variances
from quicklook.preprocess.reduce import Reducer
from quicklook.report.functionals import disturbing_field
from quicklook.solve.direct import check_degree
from quicklook.solve.regularisation import Regularisation

_HIGHEST_DEGREE = 360
"""A low orbit sees nothing of a model beyond it."""
_TIDE_SOURCES = {"apply", "ocean_file", "aod_files"}


class Background:
    """Earth orientation, tides and model files. Whatever is wrong with them is raised at once.

    Models come out tide-free and in the constants of the normal field. Time-variable ones are
    taken at the epoch that the caller gives, and held there.
    """

    def __init__(self, config: Config) -> None:
        if config.solver.method == "direct":
            check_degree(config.solver.max_degree)
        self._config = config
        self.orientation = load_orientation(config.earth)
        self.tides = load_tides(config.tides, self.orientation)
        named = config.reduction.reference
        self._reference = None if named == "normal" else Path(named)
        paths = self._reference, config.report.truth, config.solver.regularise_with
        self._files = {path: load_model_file(path) for path in paths if path is not None}
        self._model = lru_cache(maxsize=len(paths))(self._read)
        for path, file in self._files.items():
            if not file.rows.terms:
                self._at(path, 0.0)

    def reducer(self, epoch_gps_s: float) -> Reducer:
        reference = replace(NORMAL_FIELD, name="normal")
        if self._reference:
            reference = self._at(self._reference, epoch_gps_s)
        settings, precision = self._config.reduction, self._config.solver.precision
        return Reducer(reference, self.orientation, self.tides, settings, precision)

    def truth(self, epoch_gps_s: float) -> GravityModel | None:
        path = self._config.report.truth
        return self._at(path, epoch_gps_s) if path else None

    def regularisation(self, epoch_gps_s: float) -> Regularisation:
        settings, degree = self._config.solver, self._config.solver.max_degree
        chosen = Regularisation.kaula(degree)
        if settings.regularise_with:
            field = disturbing_field(self._at(settings.regularise_with, epoch_gps_s))
            own = degree_variances(field.to_degree(degree)) / (2 * np.arange(degree + 1) + 1)
            chosen = replace(chosen, variance=np.where(own > 0, own, chosen.variance))
        if settings.regularise_towards == "zero":
            away = NORMAL_FIELD - self.reducer(epoch_gps_s).reference
            chosen = replace(chosen, centre=away.to_degree(degree).complex_coefficients)
        return chosen

    def fingerprint(self, epoch_gps_s: float) -> str:
        """Changes whenever the same packets would be reduced to other values."""
        config, reference = self._config, self.reducer(epoch_gps_s).reference
        # Defaults are left out, so that a release with one more setting outdates nothing.
        settings = (
            config.reduction.model_dump_json(exclude={"reference"}, exclude_defaults=True),
            config.tides.model_dump_json(exclude=_TIDE_SOURCES, exclude_defaults=True),
            config.tides.ocean_file and config.tides.ocean_file.name,
            self.tides.names,
            config.solver.precision,
        )
        digest = hashlib.sha256(repr(settings).encode())
        # Single precision, so that another machine's rounding does not count as another model.
        digest.update(reference.complex_coefficients.astype(np.complex64).tobytes())
        return digest.hexdigest()[:16]

    def caveats(self, start_gps_s: float, end_gps_s: float) -> list[str]:
        """Where the tables do not cover a span with measured values."""
        sources = self.orientation, self.tides
        return [line for source in sources for line in source.caveats(start_gps_s, end_gps_s)]

    def _at(self, path: Path, epoch_gps_s: float) -> GravityModel:
        return self._model(path, epoch_gps_s if self._files[path].rows.terms else None)

    def _read(self, path: Path, epoch_gps_s: float | None) -> GravityModel:
        file, settings = self._files[path], self._config.input
        model = model_in(file, path, settings, epoch_gps_s, _HIGHEST_DEGREE, earth_only=True)
        return to_tide_system(model, "tide_free").rescaled(GM_M3_S2, RADIUS_M)
