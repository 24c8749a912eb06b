"""A stand-in for NOAA's buckets, on loopback. Replies follow S3's ListObjectsV2."""

from datetime import datetime
from xml.sax.saxutils import escape

from support.earthdata import Earthdata


class Buckets(Earthdata):
    def __init__(self):
        super().__init__()
        self.page_size = 1000

    def put(self, name, content):
        _, kind, satellite, start, *_ = name.split("_")
        folder = f"{kind[:-3]}/{datetime.strptime(start[1:10], '%Y%j%H'):%Y/%j/%H}"
        path = f"/noaa-goes{satellite[1:]}/{folder}/{name}"
        self.files[path] = content
        return path

    def _usual_reply(self, url, query, headers):
        if query.get("list-type") != ["2"]:
            return super()._usual_reply(url, query, headers)
        paths = sorted(p for p in self.files if p.startswith(url.path + query["prefix"][0]))
        # Real tokens hold characters that an address must encode.
        start = int(query.get("continuation-token", ["0"])[0].removesuffix("+/&="))
        end = start + self.page_size
        contents = "".join(
            f"<Contents><Key>{escape(path.removeprefix(url.path))}</Key>"
            f"<ETag>&quot;no-md5-2&quot;</ETag><Size>{len(self.files[path])}</Size></Contents>"
            for path in paths[start:end]
        )
        token = f"<NextContinuationToken>{end}+/&amp;=</NextContinuationToken>"
        page = (
            '<?xml version="1.0" encoding="UTF-8"?>'
            '<ListBucketResult xmlns="http://s3.amazonaws.com/doc/2006-03-01/">'
            f"<IsTruncated>{str(end < len(paths)).lower()}</IsTruncated>"
            f"{token * (end < len(paths))}{contents}</ListBucketResult>"
        )
        return 200, {}, page.encode()

    def listed(self):
        """The buckets and prefixes listed since the last call."""
        asked, self.requests = self.requests, []
        return [path + query["prefix"][0] for path, query, _ in asked if "prefix" in query]
