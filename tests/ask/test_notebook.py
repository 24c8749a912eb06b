"""In a real and fresh Jupyter kernel."""

import base64
import sys

from jupyter_client.manager import KernelManager

from support.builders import swath


def test_a_picture_a_reason_and_a_timestamp(lake):
    lake.add(swath())
    (lake.inbox / "MOD04_L2.A2020001.0000.061.2020001000000.hdf").write_text("<html>Log in")
    kernel = KernelManager(ip="127.0.0.1")
    kernel.kernel_spec.argv[0] = sys.executable
    kernel.start_kernel(cwd=str(lake.root.parent))
    client = kernel.client()

    def shown(cell):
        messages = []
        reply = client.execute_interactive(cell, output_hook=messages.append, timeout=120)
        assert reply["content"]["status"] == "ok", reply["content"]
        [result] = [m["content"]["data"] for m in messages if m["msg_type"] == "execute_result"]
        return result

    try:
        client.start_channels()
        client.wait_for_ready(60)
        report = shown("import aodlake, pandas as pd; aodlake.load('inbox', jobs=1)")["text/plain"]
        assert "failed 1" in report and "A2020001.0000.061.2020001000000.hdf: " in report
        picture = shown(
            "aodlake.draw('map', parameters={'start_date': pd.Timestamp('2020-01-15')})"
        )
        assert base64.b64decode(picture["image/png"]).startswith(b"\x89PNG")
    finally:
        client.stop_channels()
        kernel.shutdown_kernel(now=True)
