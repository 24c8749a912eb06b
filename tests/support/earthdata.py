"""A stand-in for CMR and a data host, on loopback. Replies follow CMR's search API and UMM-G."""

import hashlib
import json
import threading
import zlib
from contextlib import suppress
from datetime import UTC, datetime
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

TOKEN = "secret.token-1234"
HDF = b"\x0e\x03\x13\x01" + bytes(range(200))
LOGIN = "/api/users/find_or_create_token"
SEARCH = "/search/granules.umm_json"


def name(minutes=0, production="2020016000000"):
    return f"MOD04_L2.A2020015.12{minutes:02}.061.{production}.hdf"


class Earthdata:
    def __init__(self):
        self.records, self.files, self.requests = [], {}, []
        self.page_sizes = []  # of the first pages; later ones hold the rest
        self.extra_hits = self.bytes_sent = 0
        self.heeds_ranges = self.names_versions = True
        self.mishaps = {}  # by path, what to do instead for the next requests
        owner = self

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                owner._answer(self)

            do_POST = do_GET

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()

    def offer(self, name, content):
        self.files[f"/data/{name}"] = content
        checksum = {"Algorithm": "MD5", "Value": hashlib.md5(content).hexdigest()}
        umm = {
            "GranuleUR": f"LAADS:{len(self.records)}",
            "RelatedUrls": [
                {"URL": f"{self.url}/opendap/{name}.html", "Type": "USE SERVICE API"},
                {"URL": f"s3://bucket/{name}", "Type": "GET DATA VIA DIRECT ACCESS"},
                {"URL": f"{self.url}/data/{name}", "Type": "GET DATA"},
            ],
            "DataGranule": {
                "ArchiveAndDistributionInformation": [
                    {"Name": "Not provided", "SizeInBytes": len(content), "Checksum": checksum}
                ]
            },
        }
        self.records.append({"meta": {"concept-id": f"G{len(self.records)}-LAADS"}, "umm": umm})
        return f"/data/{name}"

    def _answer(self, request):
        url = urlsplit(request.path)
        self.requests.append((url.path, parse_qs(url.query), request.headers))
        if self.mishaps.get(url.path):
            reply = self.mishaps[url.path].pop(0)
            status, headers, body = reply() if callable(reply) else reply
        else:
            status, headers, body = self._usual_reply(url, parse_qs(url.query), request.headers)
        if status == 200 and url.path in self.files:
            status, headers, body = self.in_part(request.headers.get("Range"), headers, body)
            self.bytes_sent += len(body)
        request.send_response(status)
        for name, value in ({"Content-Length": len(body)} | headers).items():
            request.send_header(name, str(value))
        request.end_headers()
        with suppress(ConnectionError):  # the client may have given up
            self.send(request.wfile, body)

    def send(self, stream, body):
        stream.write(body)

    def in_part(self, asked, headers, body):
        if not (asked and self.heeds_ranges):
            return 200, headers, body
        first, last = map(int, asked.removeprefix("bytes=").split("-"))
        last = min(last, len(body) - 1)
        if first > last:
            return 416, {}, b""
        own = {"Content-Range": f"bytes {first}-{last}/{len(body)}"}
        own |= {"ETag": f'"{zlib.crc32(body)}"'} if self.names_versions else {}
        return 206, headers | own, body[first : last + 1]

    def _usual_reply(self, url, query, headers):
        if url.path == SEARCH:
            cursor = json.loads(headers.get("CMR-Search-After", "[0, 0]"))
            return self._page(self.matching(query), *cursor)
        return 200 if url.path in self.files else 404, {}, self.files.get(url.path, b"")

    def matching(self, query):
        return self.records

    def _page(self, records, number, start):
        size = self.page_sizes[number] if number < len(self.page_sizes) else 2000
        items, hits = records[start : start + size], len(records) + self.extra_hits
        cursor = {"CMR-Search-After": json.dumps([number + 1, start + len(items)])} if items else {}
        return (
            200,
            {"CMR-Hits": hits} | cursor,
            json.dumps({"hits": hits, "took": 1, "items": items}).encode(),
        )


class Archive(Earthdata):
    """One that also heeds a search's product, days, tiles and `updated_since`."""

    def __init__(self):
        super().__init__()
        self._facts = []

    def offer(self, name, content, published=None):
        day = datetime.strptime(name.split(".")[1], "A%Y%j").date().isoformat()
        self._facts.append((name, day, published or datetime.now(UTC).isoformat()))
        return super().offer(name, content)

    def clear(self):
        self.records, self._facts = [], []

    def matching(self, query):
        first, last = (moment[:10] for moment in query["temporal"][0].split(","))
        [since] = query.get("updated_since", [""])
        patterns = query.get("readable_granule_name[]", [f"{query['short_name'][0]}.*"])
        return [
            record
            for record, (name, day, published) in zip(self.records, self._facts, strict=True)
            if first <= day <= last
            and published >= since
            and any(fnmatchcase(name, p) for p in patterns)
        ]

    def downloads(self):
        """The names downloaded since the last call."""
        asked, self.requests = self.requests, []
        return sorted(path[6:] for path, _, _ in asked if path.startswith("/data/"))
