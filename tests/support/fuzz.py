"""Mutate HDF4 files and ODL text against our own parsers: `fuzz.py ROUNDS FILE...`.

A parser may read or refuse. Any other exception, 5 s on one input, or 1 GB of memory is a failure.
"""

import faulthandler
import os
import random
import resource
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # each thread reserves address space

from aodlake.errors import BadInput
from aodlake.formats.hdf4 import odl
from aodlake.formats.hdf4.descriptors import DescriptorTable
from aodlake.formats.hdf4.directory import Directory, Unusual

EXTREMES = [
    b"\0\0\0\0",
    b"\xff\xff\xff\xff",
    b"\x7f\xff\xff\xff",
    b"\0\0\0\4",
    b"\xff\xff",
    b"\x40\x28",
    b"\0\1",
]
TOKENS = [
    "GROUP = A\n",
    "END_GROUP\n",
    "END_OBJECT = B\n",
    "V = (",
    'V = "',
    ")",
    '"',
    "=",
    " ",
    "\n",
    "A",
    "\0",
]


def read_everything(data):
    table = DescriptorTable(data)
    table.verify_chunks(2**24)
    directory = Directory(table)
    for array in directory.arrays.values():
        shape, _, ref = directory.describe(array)
        for _, count, attribute in directory.attributes(array).values():
            table.element(1963, attribute)[:count]
        if len(shape) == 2 and shape[0] * shape[1] < 2**22:
            for width in (2, 4):
                try:
                    table.inflate_array(ref, shape[0] * shape[1] * width)
                except BadInput:
                    continue


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 2, 8, 40])):
        place = chance.randrange(4, chance.choice([40, 2500, len(data)]))
        patch = chance.choice([*EXTREMES, chance.randbytes(1), chance.randbytes(4)])
        data[place : place + len(patch)] = patch
    return bytes(data[: chance.randrange(len(data))] if chance.random() < 0.05 else data)


def main(rounds, *paths):
    resource.setrlimit(resource.RLIMIT_AS, (2**30, 2**30))
    seeds, chance, read, refused = (
        [Path(path).read_bytes() for path in paths],
        random.Random(0),
        0,
        0,
    )
    for number in range(int(rounds)):
        most = 150_000 if number % 100 == 0 else 50
        text = "".join(chance.choice(TOKENS) * chance.randrange(1, most) for _ in range(3))
        for parser, data in (
            (read_everything, mutated(chance.choice(seeds), chance)),
            (odl.parse, text),
        ):
            faulthandler.dump_traceback_later(5, exit=True)
            try:
                parser(data)
                read += 1
            except (BadInput, Unusual):
                refused += 1
    faulthandler.cancel_dump_traceback_later()
    print(read, "read,", refused, "refused")


if __name__ == "__main__":
    main(*sys.argv[1:])
