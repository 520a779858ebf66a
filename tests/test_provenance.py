"""Each kind of product names the program, the span of its data, and the files behind it."""

import hashlib
from importlib.metadata import version
from pathlib import Path

import xarray
from formats.commands import output

from quicklook import simulate_mission


def test_every_product_says_where_it_came_from(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    simulate_mission({"truth": {"max_degree": 4}, "gradiometer": {"step": 30}}, ".")
    flags = "packets", "--reference", "truth.gfc", "--max-degree", 4
    output("replay", *flags, "--out", "run")
    output("gradients", *flags, "--no-solve", "--out", "lnof.nc")
    output("grid", "run", "--step", 90, "--out", "grid.nc")
    output("normals", "run", "--out", "run.snx")
    output("combine", "run", "--out", "combined")
    for product, source, start in [
        ("run/latest.json", "truth.gfc", "941068800"),
        ("run/latest.gfc", "truth.gfc", "941068800"),
        ("lnof.nc", "truth.gfc", "941068800"),
        ("grid.nc", "run/latest.gfc", "941068800"),
        ("run.snx", "truth.gfc", "2009-10-31T23:59"),
        ("combined/latest.gfc", "truth.gfc", "2009-10-31T23:59"),
    ]:
        is_netcdf = product.endswith(".nc")
        text = xarray.load_dataset(product).history if is_netcdf else Path(product).read_text()
        digest = hashlib.sha256(Path(source).read_bytes()).hexdigest()
        assert [part for part in (version("quicklook"), start, digest) if part not in text] == []
