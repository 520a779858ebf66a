"""Every diagnosis. Causes stand before what they explain."""

from quicklook.monitor.diagnoses.data.gaps import Gap, LostPackets
from quicklook.monitor.diagnoses.data.unusable import UnsteadySampling, Unusable
from quicklook.monitor.diagnoses.gradiometer.attitude import Attitude
from quicklook.monitor.diagnoses.gradiometer.coupling import Coupling
from quicklook.monitor.diagnoses.gradiometer.harmonics import Harmonics
from quicklook.monitor.diagnoses.gradiometer.noise import Noise, Trace
from quicklook.monitor.diagnoses.gradiometer.outliers import Outliers, Step
from quicklook.monitor.diagnoses.gradiometer.parameters import ParameterChange
from quicklook.monitor.diagnoses.gradiometer.scale import Scale
from quicklook.monitor.diagnoses.gradiometer.shaking import Shaking
from quicklook.monitor.diagnoses.gradiometer.stuck import Stuck
from quicklook.monitor.diagnoses.gradiometer.time_offset import TimeOffset
from quicklook.monitor.diagnoses.orbit.accelerometer import AccelerometerSign
from quicklook.monitor.diagnoses.orbit.drift import EnergyDrift
from quicklook.monitor.diagnoses.orbit.jumps import OrbitJump
from quicklook.monitor.diagnoses.orbit.manoeuvres import Manoeuvre
from quicklook.monitor.diagnoses.orbit.noise import OrbitNoise
from quicklook.monitor.diagnoses.routine import RATES
from quicklook.monitor.diagnoses.solution import NotConverged, SolutionMoved, StaleTables
from quicklook.monitor.diagnosis import Diagnosis

DIAGNOSES: list[Diagnosis] = [
    UnsteadySampling(),
    OrbitNoise(),
    Stuck(),
    Shaking(),
    Gap(),
    LostPackets(),
    Unusable(),
    Attitude(),
    TimeOffset(),
    Scale(),
    Coupling(),
    Noise(),
    Step(),
    AccelerometerSign(),
    Manoeuvre(),
    OrbitJump(),
    EnergyDrift(),
    *RATES,
    Outliers(),
    Trace(),
    Harmonics(),
    ParameterChange(),
    NotConverged(),
    SolutionMoved(),
    StaleTables(),
]
