"""Asking a server politely and patiently."""

import math
import time
import urllib.parse
import urllib.request
from collections.abc import Callable, Mapping

import urllib3

import warpframe
from warpframe.errors import InputError
from warpframe.parameters import whole_number

_LONGEST_WAIT = 300  # seconds
_MOST_BYTES = 20_000_000  # a hundred times a month of hours
_PASSING_STATUSES = (408, 429, 500, 502, 503, 504)


class BadReplyError(Exception):
    """A request gave no usable reply."""

    def __init__(self, reason: str, *, may_pass: bool = True, wait: float = 0) -> None:
        super().__init__(reason)
        self.may_pass = may_pass
        self.wait = wait


class Client:
    """Requests to one address, one at a time, with a pause between them."""

    def __init__(self, url: str, *, pause: float, timeout: float, retries: int) -> None:
        if not 0 <= pause <= _LONGEST_WAIT:
            raise InputError(f"pause must be from 0 to {_LONGEST_WAIT} seconds, got {pause!r}")
        if not 0 < timeout < math.inf:
            raise InputError(f"timeout must be a positive number of seconds, got {timeout!r}")
        self._url, self._pause, self._timeout = url, pause, timeout
        self._retries = whole_number("retries", retries)
        self._pool = _pool_for(url)
        self._wait = 0.0

    def close(self) -> None:
        """Close the connections."""
        self._pool.clear()

    def get(self, query: Mapping[str, str], flaw: Callable[[bytes], str | None]) -> bytes:
        """The first reply in which `flaw` finds nothing wrong."""
        # urllib3's own retries cannot see an error page that comes with status 200.
        tries, back_off = 0, self._pause
        while True:
            time.sleep(self._wait)
            tries += 1
            try:
                content = self._request(query)
                if reason := flaw(content):
                    raise BadReplyError(reason)
            except BadReplyError as error:
                if not error.may_pass or tries > self._retries:
                    error.args = (f"{error} (asked {tries} times)" if tries > 1 else str(error),)
                    raise
                back_off = min(2 * back_off, _LONGEST_WAIT)
                self._wait = max(back_off, error.wait)
            else:
                self._wait = self._pause
                return content

    def _request(self, query: Mapping[str, str]) -> bytes:
        try:
            with self._pool.request(
                "GET",
                self._url,
                fields=query,
                headers={"User-Agent": f"warpframe/{warpframe.__version__} (climate statistics)"},
                timeout=self._timeout,
                retries=False,
                redirect=False,
                preload_content=False,
            ) as reply:
                _check_status(reply)
                content = bytearray()
                for chunk in reply.stream():
                    content += chunk
                    if len(content) > _MOST_BYTES:
                        raise BadReplyError("the reply is far too long", may_pass=False)
                return bytes(content)
        except urllib3.exceptions.HTTPError as error:
            raise BadReplyError(f"no whole reply from {self._url}: {error}") from error


def _pool_for(url: str) -> urllib3.PoolManager:
    """Connections to `url`, through the proxy that the environment names, if any."""
    try:
        address = urllib3.util.parse_url(url)
    except ValueError:
        address = urllib3.util.Url()
    if address.scheme not in ("http", "https") or not address.host:
        raise InputError(f"the server's address must start with http:// or https://, got {url!r}")
    named = urllib.request.getproxies().get(address.scheme)
    port = address.port or (443 if address.scheme == "https" else 80)
    if not named or any(map(urllib.request.proxy_bypass, (address.host, f"{address.host}:{port}"))):
        return urllib3.PoolManager()
    try:
        proxy = urllib3.util.parse_url(named if "://" in named else f"http://{named}")
    except ValueError:
        proxy = urllib3.util.Url()
    if proxy.scheme not in ("http", "https") or not proxy.host:
        # Its address is not shown, since it may hold a password.
        kind = f"a {proxy.scheme} proxy" if proxy.scheme and proxy.host else "no valid address"
        raise InputError(
            f"{address.scheme}_proxy names {kind}, and only http:// and https:// proxies can be"
            f" used; name one of those, or add {address.host} to no_proxy"
        )
    login = urllib3.make_headers(proxy_basic_auth=proxy.auth and urllib.parse.unquote(proxy.auth))
    return urllib3.ProxyManager(proxy.url, proxy_headers=login)


def _check_status(reply: urllib3.BaseHTTPResponse) -> None:
    if location := reply.get_redirect_location():
        raise BadReplyError(f"the server redirects to {location!r}", may_pass="/error" in location)
    if reply.status == 200:
        return
    try:
        wait = urllib3.Retry().get_retry_after(reply) or 0
    except urllib3.exceptions.InvalidHeader:
        wait = 0
    raise BadReplyError(
        f"the server answers with status {reply.status}"
        + (f" and asks for a wait of {wait:.0f} s" if wait else ""),
        may_pass=reply.status in _PASSING_STATUSES and wait <= _LONGEST_WAIT,
        wait=wait,
    )
