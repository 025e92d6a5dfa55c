"""Who reads what. A file's extension gives its format; where formats share one, its first bytes decide."""

import importlib
import re
from contextlib import suppress
from types import ModuleType
from typing import NamedTuple

from swr.errors import InputError
from swr.io.model import Model
from swr.io.source import Source, naming


class Format(NamedTuple):
    name: str
    # Its module has `read(source: Source) -> Model`, whose errors say where in the file, but not its name.
    reader: str
    extensions: str
    signature: bytes = b""  # a pattern that its first bytes hold


_PYVISTA, _MESHIO = "libraries.by_pyvista", "libraries.by_meshio"
FORMATS = [
    Format("PLY", "ply", ".ply"),
    Format("STL", "stl", ".stl"),
    Format("OBJ", "obj", ".obj"),
    Format("OFF", "off", ".off"),
    Format("glTF", "gltf", ".gltf .glb"),
    Format("VTK", "vtk.legacy", ".vtk"),
    Format("VTK", "vtk.xml", ".vtu .vtp .vti .vtr .vts .pvtu .pvtp .pvti .pvtr .pvts"),
    Format("VTK", "vtk.xml", ".vtm .vtmb .vtpd .vtpc .vth .vthb .pvd"),
    Format("VTK", "vtk.file_series", ".series"),
    Format("tables", "table", ".xyz .csv .tsv .txt .asc .pts"),
    Format("LAS", "las", ".las .laz"),
    Format("NumPy", "npy", ".npy"),
    Format("E57", "libraries.by_pye57", ".e57"),
    Format("3MF", "libraries.by_trimesh", ".3mf"),
    Format("STEP", "libraries.by_trimesh", ".step .stp"),
    Format("Gmsh", _MESHIO, ".msh", rb"\$(MeshFormat|Comments)"),
    Format("Abaqus", _MESHIO, ".inp", rb"\A(\xef\xbb\xbf)?\s*\*"),
    Format("Nastran", _MESHIO, ".dat", rb"(?mi)^(BEGIN BULK|CEND|GRID[ ,*]|SOL )"),
    Format("Nastran", _MESHIO, ".bdf .nas .fem"),
    Format("Medit", _MESHIO, ".mesh .meshb"),
    Format("MED", _MESHIO, ".med"),
    Format("SU2", _MESHIO, ".su2"),
    Format("OpenFOAM", _PYVISTA, ".foam .openfoam"),
    Format("Exodus", _PYVISTA, ".g", rb"\A(CDF|.HDF)"),
    Format("Exodus", _PYVISTA, ".e .ex2 .exo .exii .gen"),
    Format("EnSight", _PYVISTA, ".case .encas"),
    Format("CGNS", _PYVISTA, ".cgns"),
    Format("Fluent", _PYVISTA, ".cas .msh"),
    Format("Fluent CFF", _PYVISTA, ".h5"),
    Format("XDMF", _PYVISTA, ".xdmf .xmf"),
    Format("VTKHDF", _PYVISTA, ".vtkhdf .hdf"),
    Format("Tecplot", _PYVISTA, ".dat .tec"),
    Format("AVS", _PYVISTA, ".inp .avs .ucd"),
    Format("CalculiX", _PYVISTA, ".frd"),
    Format("MetaImage", _PYVISTA, ".mhd .mha"),
    Format("NIfTI", _PYVISTA, ".nii"),
    Format("NRRD", _PYVISTA, ".nrrd .nhdr"),
    Format("DICOM", _PYVISTA, ".dcm .img"),
    Format("scans", _PYVISTA, ".mnc .mr .slc .tif .tiff .cube"),
    Format("PyVista's", _PYVISTA, ".pvtk .nek5000 .p3d .neu .res .vrt .grdecl .segy .sgy .dem .pdb"),
    Format("PyVista's", _PYVISTA, ".g .facet .tri .3ds .vrml .wrl .png .jpg .jpeg .bmp .pnm .gif .hdr"),
]
_SCANS = ("NumPy", "MetaImage", "NIfTI", "NRRD", "DICOM", "scans")  # whose outer surface shows only air
READERS = {extension: f"swr.io.{each.reader}" for each in FORMATS for extension in each.extensions.split()}

_HEAD_BYTES = 1 << 16
PIECE_OF_EXODUS = r"(?i)(\.(?:e|ex2|exo|g|n|par)\.\d+)\.\d+$"  # its group is the same for all the pieces


def _extension(source: Source) -> str:
    """The extension that it has, or else that of its format."""
    if source.path.is_dir():
        if (source.path / "system" / "controlDict").is_file():
            return ".foam"
        first = min((each for each in source.path.glob("[!.]*") if each.is_file()), default=None)
        if first and _extension(Source(first)) == ".dcm":
            return ".dcm"
        raise InputError("cannot read it: it is a folder, and neither an OpenFOAM case nor DICOM slices")
    if source.extension in READERS:
        return source.extension
    if re.search(PIECE_OF_EXODUS, source.path.name):
        return ".e"
    return ".dcm" if source.head(132)[128:] == b"DICM" else source.extension


def format_of(source: Source) -> Format:
    extension = _extension(source)
    for each in FORMATS:
        if extension in each.extensions.split() and (
            not each.signature or re.search(each.signature, source.head(_HEAD_BYTES))
        ):
            return each
    raise InputError(f"unknown format {extension!r}; swr reads {', '.join(READERS)}")


def reader_of(source: Source) -> ModuleType:
    return importlib.import_module(f"swr.io.{format_of(source).reader}")


def read_model(source: Source) -> Model:
    return reader_of(source).read(source)


def is_scan(path: str) -> bool:
    """Whether a file's format is one for scans. One that cannot be read is not: loading it says why."""
    with suppress(InputError), naming(path):
        return format_of(Source(path)).name in _SCANS
    return False
