"""The netCDF writer, against what xarray writes."""

import io

import h5py
import numpy as np
import pytest
import xarray as xr

import relbayes as rb
from relbayes.io.fits.netcdf import to_netcdf
from tests.studies import every_spelling
from tests.support import fit

ROOT = {"format": 2, "seed": "1"}


@pytest.fixture(scope="module")
def odd():
    return fit(every_spelling())


def by_xarray(groups):
    return io.BytesIO(xr.DataTree.from_dict({**groups, "/": xr.Dataset(attrs=ROOT)}).to_netcdf(engine="h5netcdf"))


def layout(buffer):
    """All that HDF5 holds, with names in place of references and of the numbers of dimensions."""
    with h5py.File(buffer) as file:
        everything = [file, *file.values(), *(each for group in file.values() for each in group.values())]
        numbered = [each for each in everything if "_Netcdf4Dimid" in each.attrs]
        dimensions = {int(each.attrs["_Netcdf4Dimid"]): each.name for each in numbered}
        assert sorted(dimensions) == list(range(len(numbered)))

        def plain(name, value):
            if name == "DIMENSION_LIST":
                return [[file[scale].name for scale in axis] for axis in value]
            if name == "REFERENCE_LIST":
                return sorted((file[user].name, int(axis)) for user, axis in value)
            return [dimensions[each] for each in np.ravel(value)] if name.startswith("_Netcdf4") else repr(value)

        def described(each):
            attrs = {name: (plain(name, x), each.attrs.get_id(name).dtype) for name, x in each.attrs.items()}
            attrs.pop("_NCProperties", None)
            if isinstance(each, h5py.Group):
                return attrs, sorted(each)
            return attrs, each.shape, each.dtype, repr(each.fillvalue), repr(each[()].tolist())

        return {each.name: described(each) for each in everything}


def test_the_layout_is_that_of_xarray(odd, monkeypatch):
    groups = {
        name: each.to_dataset().head(draw=3) if "draw" in each.dims else each.to_dataset()
        for name, each in odd.idata.children.items()
    }
    arrays = {"größe": (("a", "b"), np.array([[1, np.nan, -np.inf]]).T), "bytes": ("c", np.arange(5, dtype=np.uint8))}
    groups |= {"bare": xr.Dataset(arrays, {"unused": ["é", ""]}, {"empty": ""}), "nothing": xr.Dataset()}
    expected = by_xarray(groups)
    monkeypatch.delattr(xr.DataTree, "to_netcdf")
    found = to_netcdf(groups, ROOT)
    assert layout(found) == layout(expected)
    ours, theirs = (xr.open_datatree(each.getvalue(), engine="h5netcdf") for each in (found, expected))
    xr.testing.assert_identical(ours, theirs)
    assert [list(each.variables) for each in ours.subtree] == [list(each.variables) for each in theirs.subtree]


def test_a_dimension_can_have_thousands_of_variables():
    group = xr.Dataset({f"v{i}": ("draw", [float(i)]) for i in range(4200)})
    with h5py.File(to_netcdf({"posterior": group}, ROOT)) as file:
        assert h5py.h5ds.is_attached(file["posterior/v4199"].id, file["posterior/draw"].id, 0)


@pytest.mark.parametrize(
    "group",
    [
        xr.Dataset({"a": 1.5}),
        xr.Dataset({"a": ("x", np.empty(0))}),
        xr.Dataset({"a": ("x", [1.0], {"units": "h"})}),
        xr.Dataset({"a": ("x", [1.0])}, {"label": ("x", ["first"])}),
        xr.Dataset({"a": ("x", np.array(["2020-01-01"], "datetime64[ns]"))}),
        xr.Dataset(attrs={"seconds": 2.5}),
    ],
)
def test_what_a_user_adds_to_idata_is_saved_too(odd, group, tmp_path):
    odd.idata["more"] = xr.DataTree(group)
    try:
        path = odd.save(tmp_path / "fit.nc")
    finally:
        del odd.idata["more"]
    xr.testing.assert_identical(xr.load_dataset(path, group="more", engine="h5netcdf"), group)
    assert rb.load(path).seed == odd.seed
