"""Runs a real `grader serve` on loopback, and uses it as a browser or a script does."""

import hashlib
import hmac
import html
import os
import re
import signal
import subprocess
import time
from collections import defaultdict
from contextlib import contextmanager, suppress
from html.parser import HTMLParser

import requests
from flask.sessions import session_json_serializer
from itsdangerous import URLSafeTimedSerializer

_PATIENCE_SECONDS = 120
_NOT_CRAWLED = re.compile(
    r"""
    /assets/ | /files/                               # Neither comes from the gradebook.
    | (?<!sums)/alike/ | [?&]pair=                   # These wait for work in the background.
    | [?&]as=(?!student02)                           # One student's previews stand for all,
    | /staff/attempts/.*[?&]id=(?!student0[1-3])     # and three students' attempts.
    """,
    re.VERBOSE,
)


@contextmanager
def serving(command, term):
    """Serves an unpacked term, and gives the address. It ends as a power cut would end it."""
    arguments = [*command, "--course=course", "serve", "--jobs=1", "--port=0"]
    with (
        (term / "server.log").open("a") as log,
        subprocess.Popen(
            arguments,
            cwd=term,
            env=os.environ | {"no_proxy": "127.0.0.1"},
            stdout=subprocess.PIPE,
            stderr=log,
            text=True,
            start_new_session=True,
        ) as process,
    ):
        try:
            address = re.search(r"http://127\.0\.0\.1:\d+", process.stdout.readline())
            assert address, (term / "server.log").read_text()
            yield address[0]
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(condition):
    deadline = time.monotonic() + _PATIENCE_SECONDS
    while not (found := condition()):
        assert time.monotonic() < deadline, "It never happened."
        time.sleep(0.1)
    return found


def cookie_signer(server_key):
    """Signs a browser's cookie as 1.1.0 does."""
    return URLSafeTimedSerializer(
        hmac.digest(server_key.strip(), b"cookies", "sha256"),
        salt="cookie-session",
        serializer=session_json_serializer,
        signer_kwargs={"key_derivation": "hmac", "digest_method": hashlib.sha1},
    )


class Page(HTMLParser):
    """A page's words, its links, and the names of the fields of each form that it posts."""

    def __init__(self, markup):
        super().__init__()
        self.links, self.forms = [], defaultdict(set)
        self._action, self._texts = None, []
        self.feed(markup)
        self.words = " ".join(" ".join(self._texts).split())

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        if tag == "a" and attributes.get("href", "").startswith("/"):
            self.links.append(attributes["href"].partition("#")[0])
        elif tag == "form" and attributes.get("method") == "post":
            self._action = attributes["action"].partition("?")[0]
        elif self._action and "name" in attributes:
            action = attributes.get("formaction", self._action).partition("?")[0]
            self.forms[action].add(attributes["name"])

    def handle_endtag(self, tag):
        if tag == "form":
            self._action = None

    def handle_data(self, data):
        self._texts.append(data)


class Client:
    """A browser, or with a token a student's script."""

    def __init__(self, address, *, link=None, token=None):
        self.address, self.http = address, requests.Session()
        self.http.trust_env = False
        if token:
            self.http.headers["Authorization"] = f"Bearer {token}"
        if link:
            self.get(link).raise_for_status()

    def get(self, path, **options):
        return self.http.get(self.address + path, timeout=_PATIENCE_SECONDS, **options)

    def post(self, path, **options):
        return self.http.post(self.address + path, timeout=_PATIENCE_SECONDS, **options)

    def page(self, path):
        reply = self.get(path)
        reply.raise_for_status()
        return Page(reply.text)

    def submit(self, path, files=None, **fields):
        """Posts a form, which must not be refused, and gives the page that follows."""
        token = re.search('name="csrf_token" value="(.*?)"', self.get("/").text)[1]
        reply = self.post(path, data={"csrf_token": html.unescape(token), **fields}, files=files)
        page = Page(reply.text)
        assert reply.ok and "outcome bad" not in reply.text, f"{path}: {page.words}"
        return page

    def hand_in(self, assignment, name, source):
        reply = self.post(
            f"/api/v1/assignments/{assignment}/attempts", files={"file": (name, source)}
        )
        assert reply.status_code == 201, reply.text
        return reply.json()

    def outcome(self, attempt):
        """The API's reply about an attempt, once that has left the queue."""

        def finished():
            reply = self.get(f"/api/v1/attempts/{attempt}")
            reply.raise_for_status()
            return reply.json()["state"] != "queued" and reply.json()

        return wait_for(finished)

    def crawl(self, paths):
        """Follows every link from these paths. Gives each status, and the fields of each form."""
        statuses, forms, waiting = {}, defaultdict(set), list(paths)
        while waiting:
            path = waiting.pop()
            if path in statuses or _NOT_CRAWLED.search(path):
                continue
            reply = self.get(path)
            statuses[path] = reply.status_code
            if reply.headers["Content-Type"].startswith("text/html"):
                page = Page(reply.text)
                waiting += page.links
                for action, fields in page.forms.items():
                    forms[action] |= fields
        return statuses, forms
