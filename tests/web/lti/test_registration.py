"""Registering by one address or by hand, and the limits on what we ask of whom."""

import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from jwcrypto.jwk import JWK

from grader.gradebook import Gradebook
from grader.gradebook.folder import back_up
from grader.lti import connection, platforms
from grader.lti.connection import Connection, LmsError

TOOL = "https://purl.imsglobal.org/spec/lti-tool-configuration"


def by_hand(lms, **changes):
    urls = {"login_url": "auth", "token_url": "token", "keys_url": "keys"}
    fields = {name: f"{lms.url}/{path}" for name, path in urls.items()}
    return fields | {"issuer": f" {lms.url} ", "client_id": "client-1"} | changes


def test_an_address_works_once_and_a_failure_does_not_use_it(unregistered, lms):
    address = unregistered.registration_address()
    assert unregistered.web.visitor().get(address).status_code == 400
    assert "401" in unregistered.register(address, token="wrong").text
    done = unregistered.register(address)
    assert "frame-ancestors" not in done.headers["Content-Security-Policy"]
    assert "used already" in unregistered.register(address).text
    (tool,) = lms.tools
    assert tool[TOOL]["messages"][1]["target_link_uri"].endswith("/lti/pick")
    assert "client-1" in unregistered.page()


def test_a_made_up_or_expired_address_asks_nothing_of_anyone(unregistered, lms, monkeypatch):
    monkeypatch.setattr(platforms, "REGISTRATION_DAYS", -1)
    for address in (unregistered.registration_address(), "/lti/register/made-up"):
        assert unregistered.register(address).status_code == 400
    assert lms.requests == []


def test_registering_again_keeps_the_courses(linked, lms):
    assert linked.register().status_code == 200
    assert "is registered" in linked.act("register", **by_hand(lms))
    assert linked.page().count("client id <bdi>") == 1
    assert linked.launch("student01")[1].status_code == 200


@pytest.mark.parametrize(
    "offer",
    [{"issuer": "https://moodle.invalid"}, {"token_endpoint": "ftp://x.invalid"}, {"jwks_uri": 3}],
)
def test_a_false_or_broken_configuration_registers_nothing(unregistered, lms, offer):
    lms.offer = offer
    assert unregistered.register().status_code in (400, 502)
    assert lms.tools == []
    assert "No LMS is registered" in unregistered.page()


def test_canvas_is_asked_for_its_placements_and_for_addresses(unregistered, lms):
    lms.offer = {
        TOOL.replace("tool", "platform"): {"product_family_code": "canvas"},
        "authorization_server": "canvas.invalid",
    }
    unregistered.register()
    tool = lms.tools[0][TOOL]
    assert "assignment_selection" in tool["messages"][0]["placements"]
    assert tool["https://canvas.instructure.com/lti/privacy_level"] == "public"
    assert "canvas.invalid" not in unregistered.page()


def test_by_hand_with_the_pasted_public_key(unregistered, lms):
    for wrong in ({"token_url": "http://moodle.invalid/token"}, {"client_id": " "}):
        assert "No LMS is registered" in unregistered.act("register", **by_hand(lms, **wrong))
    page = unregistered.act("register", **by_hand(lms))
    pem = page[page.index("-----BEGIN PUBLIC") : page.index("</pre>")]
    key = JWK.from_pem(pem.encode()).export_public(as_dict=True)
    lms.registration.set_tool_key_set({"keys": [key]})
    assert "has 11 students" in unregistered.connect()


def test_the_private_key_is_private_and_is_backed_up(unregistered, tmp_path):
    web = unregistered.web
    assert (web.out / "lti.key").stat().st_mode & 0o077 == 0
    assert "d" not in web.visitor().get("/lti/keys").json["keys"][0]
    assert "PRIVATE" not in unregistered.page()
    with Gradebook.open(web.out) as gradebook:
        back_up(gradebook, tmp_path / "copy")
    assert (tmp_path / "copy/lti.key").read_bytes() == (web.out / "lti.key").read_bytes()


def test_requests_go_only_where_they_may_and_read_only_so_much(lms, monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(302 if self.path == "/moved" else 200)
            self.send_header("Location", f"{lms.url}/keys")
            self.end_headers()
            self.wfile.write(b"x" * 9000 * (self.path == "/long"))

        def log_message(self, *_):
            pass

    monkeypatch.setattr(connection, "_MOST_BYTES", 5000)
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        home = f"http://127.0.0.1:{server.server_port}"
        for asking, url, words in (
            (Connection(home, [lms.url]), f"{home}/moved", "302"),
            (Connection(home), f"{home}/long", "too long"),
            (Connection(home), f"{lms.url}/keys", "not among"),
            (Connection("https://moodle.invalid", [lms.url]), f"{lms.url}/keys", "not among"),
        ):
            with pytest.raises(LmsError, match=words):
                asking.get(url)
        server.shutdown()
    assert lms.requests == []
