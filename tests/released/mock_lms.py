"""The least of an LMS, on loopback: it launches, lists a class and its columns, and takes scores.

It checks no signature. The tests of the protocol are in tests/web.
"""

import threading
import time
from contextlib import contextmanager
from urllib.parse import parse_qsl, urlsplit

import jwt
from flask import Flask, jsonify, request
from jwcrypto.jwk import JWK
from werkzeug.serving import WSGIRequestHandler, make_server

from tests.released.serving import Client

NOWHERE = "http://127.0.0.1:1"
"""The issuer. In the frozen gradebook it is also the host of every address of the LMS."""
CLIENT_ID = "synthetic-client"
MEMBERS = ("instructor02", *(f"student{number:02}" for number in (1, 2, 3, 4, 30)))
COLUMNS = {"su": "LMS sums", "squares": "LMS squares", "essay": "LMS essay"}
"""The title of each column, by what its link names: a prefix, a former id, and an id."""
REFUSED = ("su", "student03")

_SPEC = "https://purl.imsglobal.org/spec"


class _Quiet(WSGIRequestHandler):
    def log(self, *_):
        pass


@contextmanager
def running_lms():
    lms = Lms()
    server = make_server("127.0.0.1", 0, lms.app, threaded=True, request_handler=_Quiet)
    lms.address = f"http://127.0.0.1:{server.server_port}"
    thread = threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True)
    thread.start()
    try:
        yield lms
    finally:
        server.shutdown()
        thread.join()


def _person(login):
    role = "Learner" if login.startswith("student") else "Instructor"
    return {
        "name": f"{login[:-2].title()} {login[-2:]}",
        "email": f"{login}@example.edu",
        "roles": [f"http://purl.imsglobal.org/vocab/lis/v2/membership#{role}"],
    }


class Lms:
    def __init__(self):
        self.address, self.is_down = "", False
        self.scores = []
        """Each that was posted, as its column, its student and its points."""
        self._key = JWK.generate(kty="RSA", size=2048, kid="synthetic", alg="RS256")
        self.app = Flask(__name__)
        self.app.before_request(lambda: ("", 503) if self.is_down else None)
        self.app.get("/keys")(self._keys)
        self.app.post("/token")(self._token)
        self.app.get("/members")(self._members)
        self.app.get("/columns")(self._columns)
        self.app.post("/columns/<column>/scores")(self._take_score)

    def register(self, instructor):
        """Fills in the form for registering by hand."""
        urls = {f"{name}_url": f"{self.address}/{name}" for name in ("login", "token", "keys")}
        instructor.submit("/staff/lms/register", issuer=NOWHERE, client_id=CLIENT_ID, **urls)

    def launch(self, grader, login, column):
        """Follows a column's link in a new browser. Gives that, and the reply where it arrives."""
        browser, target = Client(grader), f"{grader}/lti/launch"
        hints = {"iss": NOWHERE, "login_hint": login, "target_link_uri": target}
        redirect = browser.post("/lti/login", data=hints, allow_redirects=False)
        asked = dict(parse_qsl(urlsplit(redirect.headers["Location"]).query))
        person, now = _person(login), int(time.time())
        core = {
            "message_type": "LtiResourceLinkRequest",
            "version": "1.3.0",
            "deployment_id": "1",
            "target_link_uri": target,
            "roles": person.pop("roles"),
            "context": {"id": "2", "title": "Synthetic LMS course"},
            "resource_link": {"id": column, "title": COLUMNS[column]},
            "custom": {"assignment": column},
        }
        claims = {
            **person,
            **{"iss": NOWHERE, "aud": CLIENT_ID, "sub": f"id-{login}", "nonce": asked["nonce"]},
            **{"iat": now, "exp": now + 600},
            **{f"{_SPEC}/lti/claim/{name}": value for name, value in core.items()},
            f"{_SPEC}/lti-ags/claim/endpoint": {
                "scope": [f"{_SPEC}/lti-ags/scope/{name}" for name in ("lineitem", "score")],
                "lineitems": f"{self.address}/columns",
                "lineitem": f"{self.address}/columns/{column}",
            },
            f"{_SPEC}/lti-nrps/claim/namesroleservice": {
                "context_memberships_url": f"{self.address}/members",
                "service_versions": ["2.0"],
            },
        }
        signed = jwt.encode(claims, self._key.get_op_key("sign"), "RS256", {"kid": "synthetic"})
        fields = {"id_token": signed, "state": asked["state"]}
        return browser, browser.post("/lti/launch", data=fields)

    def _keys(self):
        return {"keys": [self._key.export_public(as_dict=True)]}

    def _token(self):
        return {"access_token": "synthetic", "token_type": "Bearer", "expires_in": 3600}

    def _members(self):
        return {"members": [_person(login) | {"user_id": f"id-{login}"} for login in MEMBERS]}

    def _columns(self):
        urls = {f"{self.address}/columns/{name}": title for name, title in COLUMNS.items()}
        return jsonify([{"id": url, "label": title} for url, title in urls.items()])

    def _take_score(self, column):
        login = request.json["userId"].removeprefix("id-")
        self.scores.append((column, login, request.json.get("scoreGiven")))
        return "", 422 if (column, login) == REFUSED else 200
