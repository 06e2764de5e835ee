"""A SPARQL endpoint with one answer, which notes what it is asked."""

import json
from http.server import BaseHTTPRequestHandler
from urllib.parse import unquote_plus

ANSWER = {
    "head": {"vars": ["a", "city"]},
    "results": {
        "bindings": [
            {"a": {"type": "uri", "value": "urn:x:ann"}, "city": {"type": "literal", "value": "Oz"}}
        ]
    },
}


class Endpoint(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(unquote_plus(self.path + body.decode()))
        content = json.dumps(ANSWER).encode()
        self.send_response(200)
        self.send_header("Content-Type", "application/sparql-results+json")
        self.send_header("Content-Length", str(len(content)))
        self.end_headers()
        self.wfile.write(content)

    do_POST = do_GET

    def log_message(self, *_):
        pass
