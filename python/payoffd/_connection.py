"""HTTP: the key, retries, refusals and streams."""

import json
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote, urlsplit

import requests
from requests.adapters import HTTPAdapter
from urllib3 import Retry
from urllib3.exceptions import ReadTimeoutError

from ._encoding import as_json, as_query
from ._problems import PayoffdError
from ._replies import Reply, read

CONNECT_SECONDS = 10
LOOPBACK = {"127.0.0.1", "::1", "localhost"}
CONDITIONS = {"if_match": "If-Match", "if_none_match": "If-None-Match"}


def route(*parts: str | int) -> str:
    """The path of these names, each as one segment."""
    for part in parts:
        # A URL cannot hold these: it would lead to the parent, so deleting such a trade would delete its book.
        if part in ("", ".", ".."):
            raise ValueError(f"{part!r} cannot be a name in a URL")
    return "".join(f"/{quote(str(part), safe='@')}" for part in parts)


class Connection:
    """A pool of connections to one service."""

    def __init__(self, url: str, key: str | None, retries: int, timeout: float | None) -> None:
        address = urlsplit(url)
        if address.scheme not in ("http", "https") or not address.hostname:
            raise ValueError(f"{url!r} is not a URL such as 'http://127.0.0.1:8080'")
        self.url = url.rstrip("/")
        self.key = key
        self.timeout = timeout
        self.session = requests.Session()
        # Nothing has been done when the answer is 429, so even a write can be sent again.
        retry = Retry(
            total=retries,
            connect=0,
            read=False,
            other=0,
            status_forcelist=[429],
            allowed_methods=None,
            backoff_factor=0.5,
            backoff_max=10,
            raise_on_status=False,
        )
        self.session.mount(f"{address.scheme}://", HTTPAdapter(max_retries=retry))
        if key is not None:
            # As a mere header, it would give way to an entry of ~/.netrc.
            self.session.auth = self._sign
        if address.hostname in LOOPBACK and address.scheme == "http":
            # A proxy has another loopback, and compressing takes longer than copying.
            self.session.trust_env = False
            self.session.headers["Accept-Encoding"] = "identity"

    def _sign(self, request: requests.PreparedRequest) -> requests.PreparedRequest:
        request.headers["Authorization"] = f"Bearer {str(self.key).strip()}"
        return request

    def send(
        self, method: str, path: str, body: object = None, options: Mapping[str, Any] = {}, *, stream: bool = False
    ) -> requests.Response:
        """Bytes are sent as they are, and any other body as JSON. `options` has the query and the conditions."""
        headers = {header: options[name] for name, header in CONDITIONS.items() if name in options}
        if None in headers.values():
            raise ValueError("a condition needs an ETag, and was given None")
        query = as_query({name: value for name, value in options.items() if name not in CONDITIONS})
        if body is not None:
            headers["Content-Type"] = "application/octet-stream" if isinstance(body, bytes) else "application/json"
        with self._plain_failures():
            response = self.session.request(
                method,
                self.url + path,
                params=query,
                data=body if body is None or isinstance(body, bytes) else as_json(body),
                headers=headers,
                timeout=(CONNECT_SECONDS, self.timeout),
                allow_redirects=False,
                stream=stream,
            )
            if response.status_code >= 300 and response.status_code != 304:
                raise refusal(response)
        return response

    def call(self, method: str, path: str, body: object = None, options: Mapping[str, Any] = {}) -> Reply:
        """The same, for a reply that is a JSON object."""
        response = self.send(method, path, body, options)
        reply: Reply = read(response.content)
        reply.etag = response.headers.get("ETag")
        return reply

    def pages(self, path: str, field: str) -> list[Reply]:
        """The items of every page of a list."""
        items = []
        cursor = None
        while True:
            page = self.call("GET", path, options={"limit": 1000, "cursor": cursor})
            items += page[field]
            if (cursor := page["next_cursor"]) is None:
                return items

    def lines(self, response: requests.Response) -> Iterator[bytes]:
        """The lines of a stream, as they come. Leaving it early hangs up, which stops the service's work."""
        with response, self._plain_failures():
            yield from filter(None, response.iter_lines(chunk_size=1 << 16))

    @contextmanager
    def _plain_failures(self) -> Iterator[None]:
        try:
            yield
        except requests.RequestException as error:
            # A timeout in the midst of a body comes wrapped.
            if isinstance(error, requests.Timeout) or isinstance(error.__context__, ReadTimeoutError):
                raise TimeoutError(f"payoffd at {self.url} did not answer in time") from error
            raise ConnectionError(f"the connection to payoffd at {self.url} failed: {error}") from error


def refusal(response: requests.Response) -> PayoffdError:
    """The problem in a reply. One from a proxy is no problem document, and has no `code`."""
    if response.headers.get("Content-Type", "").startswith("application/problem+json"):
        return PayoffdError(json.loads(response.content))
    cause = f"it has moved to {response.headers['Location']}" if response.is_redirect else response.text[:200].strip()
    return PayoffdError({"status": response.status_code, "detail": f"{response.reason} from {response.url}: {cause}"})
