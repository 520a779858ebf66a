"""A model with the Earth's constants, typed in each dialect: its header, a row, and its end."""

import numpy as np

_GRCOF2 = "GRCOF2 {l:4} {m:4} {c: .14E} {s: .14E} 1.0E-12 1.0E-12 20091101.0000 20091201.0000 yynn"
_PLAIN = "{l} {m} {c:.14e} {s:.14e}"
DIALECTS = {
    "GSM": (
        "header:\n  dimensions:\n    degree : {n}\n    order : {n}\n  non-standard_attributes:\n"
        "    normalization : fully normalized\n    permanent_tide_flag : inclusive permanent tide\n"
        "    earth_gravity_param :\n      units : m3/s2\n      value : 3.9860044150E+14\n"
        "    mean_equator_radius :\n      units : meters\n      value : 6.3781363000E+06\n"
        "# End of YAML header",
        _GRCOF2,
        "",
    ),
    "SHM": (
        "FIRST  TEST  SHM  20091201\nCMMNT Earth 2009\nEARTH 0.3986004415D+15 0.6378136300D+07\n"
        "SHM    {n:4} {n:4}  1.00 fully normalized exclusive permanent tide",
        _GRCOF2,
        "",
    ),
    "cof": (
        "COMMENT   1\nC test\nPOTFIELD{n:3}{n:3}  1 3.98600441500000e+14 6.37813630000000e+06 1.0",
        "RECOEF  {l:3}{m:3}   {c: .14e}{s: .14e}",
        "END\n",
    ),
    "grv": (
        "stk.v.11.0\nBEGIN Gravity\nModel Test\nDegree {n}\nOrder {n}\nGm 3.986004415e+14\n"
        "RefDistance 6378136.3\nNormalized Yes\nIncludesPermTide Yes\nBEGIN Coefficients",
        _PLAIN,
        "END Coefficients\nEND Gravity\n",
    ),
    "GRGS": (
        "FIELD - TEST\n     AE         1/F        GM         OMEGA\n"
        "0.63781363000000E+070.29825765000000E+030.39860044150000E+150.72921150000000E-04\n"
        "REFERENCE DATE : 1997.00\nMAXIMAL DEGREE : {n:3}\n L  M DOT   CBAR   SBAR",
        "{l:3}{m:3}   {c: .14E}{s: .14E}  .100000E-11  .100000E-11",
        "",
    ),
    "SHADR": (
        " 6.3781363E+03, 3.986004415E+05, 8.0E-04, {n:4}, {n:4},    1, 0.0E+00, 0.0E+00",
        "{l:5},{m:5},{c: .14E},{s: .14E}, 1.0000000E-12, 1.0000000E-12",
        "",
    ),
    "GM and radius": ("3.986004415e14 6378136.3 {n} {n}", _PLAIN, ""),
}


def typed(name, model):
    head, row, end = DIALECTS[name]
    pairs = zip(*np.tril_indices(model.max_degree + 1), strict=True)
    rows = [row.format(l=l, m=m, c=model.c[l, m], s=model.s[l, m]) for l, m in pairs if l > 1]
    return "\n".join([head.format(n=model.max_degree), *rows, end])
