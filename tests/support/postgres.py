"""A real PostgreSQL on loopback, started for the tests."""

import os
import secrets
import shutil
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest

PASSWORD = f"p@ss/{secrets.token_hex(6)}"


@contextmanager
def running_postgres():
    """Gives its settings. PostgreSQL refuses to run as root."""
    found = [
        *sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True),
        shutil.which("initdb"),
    ]
    if not found[0]:
        if os.environ.get("AODLAKE_NEEDS_POSTGRES"):
            pytest.fail("PostgreSQL's server is not installed")
        pytest.skip("PostgreSQL's server is not installed; on Debian, install postgresql")
    programs, user = Path(found[0]).parent, "nobody" if os.geteuid() == 0 else None
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:

        def run(program, *arguments):
            command = [programs / program, "-D", f"{folder}/data", *arguments]
            subprocess.run(command, user=user, cwd=folder, check=True, stdout=subprocess.DEVNULL)

        Path(folder, "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
        run(
            "initdb",
            "-U",
            "admin",
            "-A",
            "scram-sha-256",
            "--pwfile=password",
            "-E",
            "UTF8",
            "--no-locale",
            "--no-sync",
        )
        options = f"-h 127.0.0.1 -p {port} -k '' -F"
        run("pg_ctl", "start", "--wait", "-l", f"{folder}/log", "-o", options)
        try:
            yield {
                "host": "127.0.0.1",
                "port": port,
                "user": "admin",
                "password": PASSWORD,
                "dbname": "postgres",
            }
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


def address(settings):
    return "postgresql://{user}:{secret}@{host}:{port}/{dbname}".format(
        secret=quote(settings["password"], ""), **settings
    )


@contextmanager
def new_database(settings):
    """Gives an empty database's address, and a connection to it."""
    own = settings | {"dbname": f"d{secrets.token_hex(8)}"}
    with psycopg.connect(**settings, autocommit=True) as admin:
        admin.execute(f"create database {own['dbname']}")
    with psycopg.connect(**own, autocommit=True) as connection:
        yield address(own), connection
