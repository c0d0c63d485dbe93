"""Formats that are not read, each named for what it is."""

import re

from plar.base.errors import Invalid
from plar.files.tables.options import unreadable

EXPORT, UNPACK = "export the readings as CSV", "unpack it, or pack it with zip or gzip"
SIGNATURES = {
    rb"%PDF": ("a PDF document", EXPORT),
    rb"\x89PNG|\xff\xd8\xff|GIF8|II\*\0|RIFF....WEBP": ("an image", EXPORT),
    rb"7z\xbc\xaf": ("a 7-Zip archive", UNPACK),
    rb"Rar!": ("a RAR archive", UNPACK),
    rb"BZh\d1AY": ("packed with bzip2", UNPACK),
    rb"\xfd7zXZ": ("packed with xz", UNPACK),
    rb"\x28\xb5\x2f\xfd": ("packed with Zstandard", UNPACK),
    rb"\x1f\x8b": ("gzip within gzip", UNPACK),
    rb".{257}ustar": ("a tar archive", UNPACK),
    rb"\x89HDF": ("HDF5 or NetCDF-4", EXPORT),
    rb"CDF[\x01\x02\x05]": ("NetCDF", EXPORT),
    rb"GRIB": ("GRIB", EXPORT),
    rb"SQLite format": ("an SQLite database", EXPORT),
    rb"ARROW1|FEA1": ("Arrow or Feather", "save it as Parquet or CSV"),
    rb"Obj\x01": ("Avro", "save it as Parquet or CSV"),
    rb"\x80[\x02-\x05][\x95c}\]]": ("a Python pickle", "save it as Parquet or CSV"),
    rb"MATLAB \d": ("a MATLAB file", EXPORT),
    rb"\{\\rtf": ("an RTF document", EXPORT),
    rb"ISA\*\d\d\*": ("ANSI X12", EXPORT),
    rb"100,NEM13": ("NEM13, which holds no intervals", "ask the provider for NEM12"),
    rb"(?i:\s*(<\?xml[^>]*>\s*)?<(!doctype html|html|table))": ("an HTML page", EXPORT),
}


def refuse_if_foreign(content: bytes) -> None:
    for signature, (kind, remedy) in SIGNATURES.items():
        if re.match(signature, content[:1000], re.DOTALL):
            raise not_read(kind, remedy)


def not_read(kind: str, remedy: str = EXPORT) -> Invalid:
    return unreadable(f"This file is {kind}. That format is not supported: {remedy}.")
