"""Where the summaries are kept, and which of them are stale."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress

from ..warehouse import tree
from ..warehouse.index import Index, stored_signature
from ..warehouse.layout import LAST_SUMMARY, SUMMARIES, Warehouse, is_schema_folder


def summary_of(folder: str) -> str:
    return f"{SUMMARIES}/{folder}.parquet"


def present(warehouse: Warehouse, tables: Iterable[str]) -> dict[str, os.stat_result]:
    """Give the status of each summary on disk, by the month folder that it sums up."""
    found = {}
    for table in tables:
        for year, _ in tree.subfolders(warehouse, f"{SUMMARIES}/{table}", "year=*"):
            for file, status in tree.listing(warehouse, year).files.items():
                if not tree.is_litter(file):
                    found[file.removeprefix(f"{SUMMARIES}/").removesuffix(".parquet")] = status
    return found


def are_complete(warehouse: Warehouse) -> bool:
    """Say whether the file that is written last is there, and has its Parquet ending."""
    with suppress(OSError):
        return (warehouse.root / LAST_SUMMARY).read_bytes()[4:].endswith(b"PAR1")
    return False


def state(rule: str, status: os.stat_result) -> str:
    """Give the text by which the index knows a summary: its rule's digest and its signature."""
    return f"{rule} {stored_signature(status)}"


def stale_folders(index: Index, rules: Mapping[str, str]) -> set[str]:
    """Give the month folders whose summary is not known to be current.

    `rules` has each table's digest.
    """
    summaries, noted = present(index.warehouse, rules), index.summarised()
    folders = {folder for table in rules for folder in index.folders_with_files(table)}
    folders = {folder for folder in folders if not is_schema_folder(folder)}
    current = {
        folder
        for folder in folders & summaries.keys()
        if noted.get(folder) == state(rules[folder.split("/")[0]], summaries[folder])
    }
    return (folders | summaries.keys()) - current
