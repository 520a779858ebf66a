"""The parameters p of the instrument, which are estimated with the field: one group a file."""

from quicklook.solve.parameters.accelerometer import Accelerometer
from quicklook.solve.parameters.coupling import Coupling
from quicklook.solve.parameters.misalignment import Misalignment
from quicklook.solve.parameters.protocol import ParameterGroup
from quicklook.solve.parameters.scale import Scale
from quicklook.solve.parameters.time_offset import TimeOffset

PARAMETER_GROUPS: dict[str, ParameterGroup] = {
    group.name: group
    for group in (Scale(), TimeOffset(), Misalignment(), Coupling(), Accelerometer())
}
