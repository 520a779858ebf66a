"""Write gradiometer epochs in the layout of ESA's EGG_NOM_1b."""

from pathlib import Path

import numpy as np

from quicklook.arrays import Floats
from quicklook.data.series import BLOCK_EPOCHS, GradientSeries
from quicklook.formats.atomic import replacing
from quicklook.formats.measurements.gradiometer import EOTVOS_PER_UNIT

_HEAD = """<?xml version="1.0" encoding="UTF-8"?>
<Earth_Explorer_File>
<Earth_Explorer_Header><Fixed_Header>
<File_Type>EGG_NOM_1b</File_Type><Source><Creator>quicklook</Creator></Source>
</Fixed_Header></Earth_Explorer_Header>
<Data_Block type="xml">
"""


def _numbers(count: int) -> str:
    return " ".join(["%+.14e"] * count)


_BODIES = {
    "GGT": f"<Gravity_Grad_Tensor><U_G>{_numbers(6)}</U_G></Gravity_Grad_Tensor>"
    "<Qual_Flag><Flag>%d</Flag></Qual_Flag>",
    "IAQ": f"<Corr_Quat><Q_Grad>{_numbers(4)}</Q_Grad></Corr_Quat>",
    "CCD": f"<Acc_Ccm><X>{_numbers(3)}</X><Y>{_numbers(3)}</Y><Z>{_numbers(3)}</Z></Acc_Ccm>",
}


def write_egg_nom_1b(path: Path, series: GradientSeries) -> None:
    """The data sets that quicklook reads. Each accelerometer pair gets the same common mode."""
    data_sets: dict[str, list[Floats]] = {
        "GGT": [series.gradient_grf_e / EOTVOS_PER_UNIT["1/s2"], series.flag.astype(float)],
        "IAQ": [series.quaternion],
    }
    if series.acceleration_grf_m_s2 is not None:
        data_sets["CCD"] = [np.repeat(series.acceleration_grf_m_s2, 3, axis=1)]
    with replacing(path) as file:
        file.write(_HEAD.encode())
        for key, columns in data_sets.items():
            record = f"<EGG_{key}_1i><Tt_GPS>%+.9f</Tt_GPS>{_BODIES[key]}</EGG_{key}_1i>\n"
            rows = np.column_stack([series.t_gps_s, *columns])
            file.write(f"<EGG_{key}_DS>\n".encode())
            for start in range(0, len(rows), BLOCK_EPOCHS):
                block = rows[start : start + BLOCK_EPOCHS].tolist()
                file.write("".join(record % tuple(row) for row in block).encode())
            file.write(f"</EGG_{key}_DS>\n".encode())
        file.write(b"</Data_Block>\n</Earth_Explorer_File>\n")
