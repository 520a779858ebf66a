"""Small files of each format, typed from the formats' descriptions, and ways to read them back."""

import json
import re
from contextlib import contextmanager
from dataclasses import replace

import numpy as np
from structlog.testing import capture_logs

from quicklook.data.series import Packet
from quicklook.formats.measurements.inputs import read_inputs
from quicklook.formats.settings import InputSettings
from quicklook.harmonics.model import GravityModel

START_GPS_S = 941_068_800.0
"""2009-11-01 00:00:00, GPS time."""
GM_M3_S2, RADIUS_M = 3.986004415e14, 6378136.3
EGM_CONSTANTS = ["--model-gm", GM_M3_S2, "--model-radius", RADIUS_M]

MODEL = """\
A model for tests, made in Zürich.
radius of the sphere: see below
product_type    gravity_field
modelname       small
earth_gravity_constant 0.3986004415E+15
radius          0.63781363E+07
max_degree      3
errors          formal
tide_system     zero tide

key L M C S sigma_C sigma_S
end_of_head ==========
gfc 0 0  1.0d0     0.0d0    0.0     0.0
gfc 2 0 -4.84e-04  0.0      1.0e-11 0.0
gfc 2 1 -2.00e-10  1.4e-09  2.0e-11 3.0e-11
gfc 2 2  2.44D-06 -1.4D-06  2.0e-11 3.0e-11
gfc 3 0  9.57e-07  0.0      2.0e-11 0.0
gfc 3 1  2.03e-06  2.5e-07  2.0e-11 3.0e-11
gfc 3 2  9.05e-07 -6.2e-07  2.0e-11 3.0e-11
gfc 3 3  7.21e-07  1.4e-06  2.0e-11 3.0e-11
"""

SP3 = """\
#cV2009 11  1  0  0  0.00000000       3 ORBIT IGS05 FIT TEST
## 1556      0.00000000    10.00000000 55136 0.0000000000000
+    1   L15  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0
++         0  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0  0
%c L  cc GPS ccc cccc cccc cccc cccc ccccc ccccc ccccc ccccc
/* typed
*  2009 11  1  0  0  0.00000000
PL15   6634.000001      0.000000     10.500000 999999.999999
VL15    -10.000000 -13800.000000  77000.000000 999999.999999
*  2009 11  1  0  0 10.00000000
PL15   6633.500000    -13.800000     87.500000 999999.999999
VL15   -910.000000 -13799.000000  76990.000000 999999.999999
*  2009 11  1  0  0 20.00000000
PL15   6632.100000    -27.600000    164.500000 999999.999999
VL15  -1810.000000 -13796.000000  76970.000000 999999.999999
EOF
"""

ORBIT_TABLE = """\
time_gps,x_km,y_km,z_km
2009-11-01T00:00:00,6634.000001,0.0,10.5
2009-11-01T00:00:10,6633.5,-13.8,87.5
2009-11-01T00:00:20,6632.1,-27.6,164.5
"""
POSITION_M = [[6634000.001, 0, 10500], [6633500, -13800, 87500], [6632100, -27600, 164500]]
"""Of both orbits above."""

POINTS = "name,lat_deg,lon_deg,radius_m\nMünchen,48.25,11.5,6628137.5\nQuito,-0.25,-78.5,6378137\n"

GRADIENT_E = [[-1370.5, -1369.0, 2739.5, 0.25, -7.5, 1.5], [-1371.0, -1368.0, 2739.0, 0.5, -7, 2]]
QUATERNION = [[0.0, 0.6, 0.0, 0.8], [0.8, 0.0, -0.6, 0.0]]
SGG = {
    "format": "quicklook/1",
    "kind": "sgg",
    "seq": 7,
    "t_gps_s": [START_GPS_S + 0.375, START_GPS_S + 1.375],
    "gradient_e": GRADIENT_E,
    "quaternion": QUATERNION,
}
SST = {
    "format": "quicklook/1",
    "kind": "sst",
    "seq": 3,
    "orbit": "reduced-dynamic",
    "t_gps_s": [START_GPS_S, START_GPS_S + 10],
    "position_m": POSITION_M[:2],
    "velocity_m_s": [[-1, -1380, 7700], [-91, -1379.9, 7699]],
}
PACKETS = f"{json.dumps(SGG)}\n{json.dumps(SST)}\n"

LEVEL_1B = """\
<?xml version="1.0" encoding="ISO-8859-1"?>
<Earth_Explorer_File xmlns="urn:example:goce">
 <Earth_Explorer_Header><File_Type>EGG_NOM_1b</File_Type></Earth_Explorer_Header>
 <Data_Block type="xml">
  <EGG_CCD_DS>
   <EGG_CCD_1i>
    <Tt_GPS>+0941068800.375000000</Tt_GPS>
    <Acc_Ccm><X>+1e-8 +2e-8 +3e-8</X><Y>+4e-8 +5e-8 +6e-8</Y><Z>+7e-8 +8e-8 -9e-8</Z></Acc_Ccm>
    <Acc_Cdm><X>1 1 1</X><Y>1 1 1</Y><Z>1 1 1</Z></Acc_Cdm>
   </EGG_CCD_1i>
  </EGG_CCD_DS>
  <EGG_GGT_DS>
   <EGG_GGT_1i>
    <Tt_GPS>+0941068800.375000000</Tt_GPS>
    <Gravity_Grad_Tensor>
     <U_G unit="1/s^2">-1.3705e-06 -1.369e-06 +2.7395e-06 +2.5e-10 -7.5e-09 +1.5e-09</U_G>
    </Gravity_Grad_Tensor>
    <Qual_Flag><Any_Name>0 0 0</Any_Name></Qual_Flag>
   </EGG_GGT_1i>
   <EGG_GGT_1i>
    <Tt_GPS>+0941068801.375000000</Tt_GPS>
    <Gravity_Grad_Tensor>
     <U_G>-1.371e-06 -1.368e-06 +2.739e-06
          +5.0e-10 -7.0e-09 +2.0e-09</U_G>
    </Gravity_Grad_Tensor>
    <Qual_Flag><Any_Name>0 1 0</Any_Name></Qual_Flag>
   </EGG_GGT_1i>
  </EGG_GGT_DS>
  <EGG_IAQ_DS>
   <EGG_IAQ_1i><Tt_GPS>941068799.375</Tt_GPS><Corr_Quat><Q_Grad>0 0 0 1</Q_Grad></Corr_Quat>
   </EGG_IAQ_1i>
   <EGG_IAQ_1i><Tt_GPS>941068800.375</Tt_GPS><Corr_Quat><Q_Grad>0 +.6 0 +.8</Q_Grad></Corr_Quat>
   </EGG_IAQ_1i>
   <EGG_IAQ_1i><Tt_GPS>941068801.375</Tt_GPS><Corr_Quat><Q_Grad>+.8 0 -.6 0</Q_Grad></Corr_Quat>
   </EGG_IAQ_1i>
  </EGG_IAQ_DS>
 </Data_Block>
</Earth_Explorer_File>
"""

SAVED = {
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.encode("latin-1"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: (text.replace("\n", "\n\n") + "\n").encode(),
    "no last newline": lambda text: text.rstrip("\n").encode(),
}
"""The ways in which any text file is saved."""


def save(folder, content, name="file"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def read(*paths, **settings):
    """The series in the files, none of whose lines may be refused."""
    items = list(read_inputs(paths, InputSettings(**settings)))
    assert all(isinstance(item, Packet) for item in items), items
    return [item.series for item in items]


def column(series, name):
    return np.concatenate([getattr(part, name) for part in series])


def field(max_degree=0, tide_system="tide_free", **coefficients):
    """A point mass, plus coefficients given as ``c20=...`` or ``s31=...``."""
    arrays = {key: np.zeros((max_degree + 1, max_degree + 1)) for key in "cs"}
    arrays["c"][0, 0] = 1
    for (key, l, m), value in coefficients.items():
        arrays[key][int(l), int(m)] = value
    return GravityModel(arrays["c"], arrays["s"], GM_M3_S2, RADIUS_M, tide_system, name="test")


def random_field(max_degree, seed=1):
    """Coefficients of about Kaula's size, with errors."""
    l, m = np.indices((max_degree + 1, max_degree + 1))
    size = 1e-5 / np.maximum(l, 1) ** 2 * (m <= l) * (l >= 2)
    c, s = np.random.default_rng(seed).standard_normal((2, *l.shape)) * [size, size * (m > 0)]
    c[0, 0] = 1
    return replace(field(max_degree), c=c, s=s, sigma_c=size / 100, sigma_s=size * (m > 0) / 100)


@contextmanager
def warns(*causes):
    """Exactly these warnings are logged, each given by a pattern."""
    with capture_logs() as logs:
        yield
    found = [entry["event"] for entry in logs if entry["log_level"] == "warning"]
    assert len(found) == len(causes), found
    assert all(map(re.search, causes, found)), found
