"""A real S3 server on loopback, started for the tests, and a relay to it whose connections can be cut."""

import json
import os
import shutil
import socket
import socketserver
import subprocess
import threading
import time
from contextlib import ExitStack, contextmanager, suppress

import httpx
import pytest

KEY, SECRET = "made-up-key", "made-up-secret"
_PORTS = ("master.port", "volume.port", "filer.port", "s3.port")


def settings(port):
    return {
        **{"AWS_ACCESS_KEY_ID": KEY, "AWS_SECRET_ACCESS_KEY": SECRET, "AWS_REGION": "us-east-1"},
        **{"AWS_ENDPOINT_URL": f"http://127.0.0.1:{port}", "AWS_ALLOW_HTTP": "true"},
        "AWS_EC2_METADATA_DISABLED": "true",
    }


class Server:
    def __init__(self, folder):
        self.program, self.folder = shutil.which("weed"), folder
        if not self.program:
            lack = "seaweedfs is not installed; conda-forge has it"
            (pytest.fail if os.environ.get("AODLAKE_NEEDS_S3") else pytest.skip)(lack)
        with ExitStack() as stack:
            names = [*_PORTS, *(f"{name}.grpc" for name in _PORTS)]
            probes = {n: stack.enter_context(socket.create_server(("127.0.0.1", 0))) for n in names}
            self.ports = {name: probe.getsockname()[1] for name, probe in probes.items()}
        self.port = self.ports["s3.port"]
        keys = [{"accessKey": KEY, "secretKey": SECRET}]
        user = {"name": "tests", "credentials": keys, "actions": ["Admin", "Read", "Write", "List"]}
        (folder / "s3.json").write_text(json.dumps({"identities": [user]}))

    def start(self):
        options = {
            **self.ports,
            **{"ip": "127.0.0.1", "ip.bind": "127.0.0.1", "master.telemetry": "false"},
            **{"dir": self.folder, "s3.config": self.folder / "s3.json", "s3.port.iceberg": 0},
            **{"volume.max": 40, "master.volumeSizeLimitMB": 200, "volume.minFreeSpace": 0},
        }
        with (self.folder / "log").open("a") as log:
            command = [self.program, "server", "-s3", *(f"-{k}={v}" for k, v in options.items())]
            self.process = subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)
        probe = f"http://127.0.0.1:{self.ports['filer.port']}/buckets/lake/ready"  # which makes the bucket
        for _ in range(600):
            with (
                suppress(httpx.TransportError),
                httpx.Client(trust_env=False, timeout=30) as client,
            ):
                client.get(f"http://127.0.0.1:{self.port}/status")
                if client.put(probe, content=bytes(5000)).is_success:
                    return
            time.sleep(0.2)
        self.kill()
        pytest.fail((self.folder / "log").read_text()[-2000:])

    def kill(self):
        self.process.kill()
        self.process.wait()


@contextmanager
def relay(port, when_sent):
    """Gives its own port. `when_sent` sees what a client sends, and cuts the connection by returning True."""

    def pump(source, sink, watcher):
        with suppress(OSError):
            while (chunk := source.recv(2**16)) and not watcher(chunk):
                sink.sendall(chunk)
        for end in (source, sink):
            with suppress(OSError):
                end.shutdown(socket.SHUT_RDWR)

    class Handler(socketserver.BaseRequestHandler):
        def handle(self):
            with suppress(OSError), socket.create_connection(("127.0.0.1", port)) as server:
                back = (server, self.request, lambda _: False)
                threading.Thread(target=pump, args=back, daemon=True).start()
                pump(self.request, server, when_sent)

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler) as listener:
        listener.daemon_threads = True
        threading.Thread(target=listener.serve_forever, daemon=True).start()
        try:
            yield listener.server_address[1]
        finally:
            listener.shutdown()
