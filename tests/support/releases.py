"""The releases of tests/promises/releases.txt, installed from the git history."""

import os
import subprocess
import sys
from typing import NamedTuple

from support.helpers import PROJECT


class Release(NamedTuple):
    commit: str
    version: str
    format_version: int

    def check_out(self, folder):
        subprocess.run(["git", "clone", "--quiet", PROJECT, folder], check=True)
        subprocess.run(["git", "checkout", "--quiet", self.commit], cwd=folder, check=True)

    def install(self, folder):
        self.check_out(folder / "source")
        pip = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps"]
        # Of what any release needs, this environment lacks only deflate.
        subprocess.run([*pip, "--target", folder, folder / "source", "deflate"], check=True)


RELEASES = [
    Release(commit, version, int(format_version))
    for line in (PROJECT / "tests/promises/releases.txt").read_text().splitlines()[1:]
    for commit, version, format_version in [line.split()]
]


def run_installed(folder, *arguments, check=True, **options):
    """Run Python with the release that is installed in this folder."""
    options |= {"env": os.environ | {"PYTHONPATH": str(folder)}, "capture_output": True}
    result = subprocess.run([sys.executable, *arguments], check=False, **options)
    assert not (check and result.returncode), result.stderr
    return result
