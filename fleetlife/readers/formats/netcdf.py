"""netCDF, classic or 4, and plain HDF5."""

from collections.abc import Iterator
from typing import Any

from fleetlife.readers.formats import gtsdf
from fleetlife.readers.formats.cf import Variable, attribute_text, by_last_name, cf_table
from fleetlife.readers.source import Source
from fleetlife.readers.table import Table
from fleetlife.settings.reading import Reading

_HDF5 = b"\x89HDF\r\n\x1a\n"


def matches(head: bytes) -> bool:
    """HDF5 may begin after a block of the writer's own."""
    return head.startswith((b"CDF\x01", b"CDF\x02")) or any(
        head.startswith(_HDF5, start) for start in (0, 512, 1024, 2048)
    )


def tables(source: Source, reading: Reading) -> Iterator[Table]:
    if source.head().startswith(b"CDF"):
        yield cf_table(source.name, "netCDF", _classic_variables(source), netcdf=True)
        return
    file = open_hdf5(source)
    if gtsdf.matches(file):
        yield gtsdf.table(file, source.name)
        return
    found = {k: Variable(d, dict(d.attrs), _dims(d)) for k, d in hdf5_datasets(file).items()}
    netcdf = "_NCProperties" in file.attrs or any(
        "_Netcdf4Dimid" in v.attrs for v in found.values()
    )
    yield cf_table(source.name, "netCDF/HDF5", found, netcdf=netcdf)


def _classic_variables(source: Source) -> dict[str, Variable]:
    """Mapped into memory, so that only the rows in hand are read."""
    from scipy.io import netcdf_file

    class Mapped(netcdf_file):  # type: ignore[misc]
        def __del__(self) -> None:
            """The mapping ends with the last array that uses it, and the source closes the file."""

    variables = Mapped(source.on_disk(), mmap=True).variables
    return {name: Variable(v.data, v._attributes, v.dimensions) for name, v in variables.items()}


def open_hdf5(source: Source) -> Any:
    import h5py

    return source.cleanup.enter_context(h5py.File(source.seekable(), "r"))


def hdf5_datasets(file: Any) -> dict[str, Any]:
    """The file's own datasets, by their last name where that is unique and else by path."""
    import h5py

    found = {}

    def visit(path: str, node: Any) -> None:
        if isinstance(node, h5py.Dataset) and not (node.external or node.is_virtual):
            title = attribute_text(node.attrs.get("NAME", ""))
            if not title.startswith("This is a netCDF dim") and not path.startswith("#"):
                found[path] = node

    file.visititems(visit)
    return by_last_name(found)


def _dims(dataset: Any) -> tuple[str, ...]:
    """The paths of its dimension scales, if it has one for each axis."""
    if dataset.is_scale and dataset.ndim == 1:
        return (dataset.name,)
    scales = dataset.attrs.get("DIMENSION_LIST", ())
    return tuple(dataset.file[own[0]].name for own in scales) if all(map(len, scales)) else ()
