"""A copy of the package that a test may edit."""

import os
import shutil
import subprocess

from support.helpers import AODLAKE, PROJECT


def copy_of_the_package(folder, file, line, addition):
    """With `addition` after `line` in one of its files. Gives a function that runs its commands."""
    package = shutil.copytree(PROJECT / "loader", folder / "aodlake")
    for part in ("sql", "queries"):
        shutil.copytree(PROJECT / part, package / part)
    text = (package / file).read_text()
    assert text.count(line) == 1
    (package / file).write_text(text.replace(line, line + addition))

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(folder)}
        result = subprocess.run(
            [*AODLAKE, *arguments], env=environment, cwd=folder, capture_output=True, text=True
        )
        return result.stdout + result.stderr

    return run
