"""An LMS on loopback with the ways of Moodle. lti1p3platform makes its launches and tokens."""

import html
import json
import re
import socket
import threading
from datetime import UTC, datetime, timedelta
from pathlib import Path
from urllib.parse import parse_qsl, urlencode, urlsplit

import pytest
from flask import Flask, jsonify, request
from jwcrypto.jwk import JWK
from lti1p3platform.ltiplatform import LTI1P3PlatformConfAbstract
from lti1p3platform.message_launch import LTIAdvantageMessageLaunchAbstract
from lti1p3platform.registration import Registration
from lti1p3platform.request import Request
from werkzeug.serving import WSGIRequestHandler, make_server

from grader.gradebook import CourseBook, Gradebook
from grader.lti import outbox
from grader.lti.platforms import platforms

HOST = "127.0.0.2"
"""To a browser this is another site than the grader's 127.0.0.1."""
CLAIM = "https://purl.imsglobal.org/spec/lti/claim/"
ROLE = "http://purl.imsglobal.org/vocab/lis/v2/membership#"
AGS = "https://purl.imsglobal.org/spec/lti-ags/scope/"
NRPS = "https://purl.imsglobal.org/spec/lti-nrps/scope/contextmembership.readonly"
TOOL = "https://purl.imsglobal.org/spec/lti-tool-configuration"
SERVICES = "/mod/lti/services.php"
RECORDED = Path(__file__).parent / "moodle"


class Configuration(LTI1P3PlatformConfAbstract):
    def init_platform_config(self, registration):
        self._registration = registration

    def get_registration_by_params(self, **_):
        return self._registration


class Query(Request):
    def build_metadata(self, query):
        return {"get_data": query, "form_data": {}}


class Message(LTIAdvantageMessageLaunchAbstract):
    def render_launch_form(self, launch_data, **_):
        return launch_data


class Quiet(WSGIRequestHandler):
    def log(self, *_):
        pass


def auto_post(url, fields):
    inputs = "".join(
        f'<input type="hidden" name="{name}" value="{html.escape(value)}">'
        for name, value in fields.items()
    )
    form = f'<form method="post" action="{url}">{inputs}</form>'
    return f"{form}<script>document.forms[0].submit()</script>"


class Lms:
    def __init__(self, key):
        self.port, self.server, self.placeholder = 0, None, None
        self.app = self._make_app()
        self.start()
        self.url = f"http://{HOST}:{self.port}"
        self.registration = Registration().set_iss(self.url).set_client_id("client-1")
        self.registration.set_deployment_id("1")
        self.use_key(key)
        self.configuration = Configuration(registration=self.registration)
        self.members = json.loads((RECORDED / "members.json").read_text())
        self.page_size, self.columns = 5, {"7": {"label": "Powers in Moodle"}}
        self.scores, self.posts, self.tools, self.requests = {}, [], [], []
        self.replies, self.offer = [], {}
        """What the next scores are answered with, and what to change in the configuration."""

    def use_key(self, key):
        # As text, the private key would be checked anew for each signature.
        self.registration.set_platform_private_key(key.get_op_key("sign"))
        self.registration.get_kid = key.thumbprint
        self.registration.set_platform_public_key(key.export_to_pem().decode())

    def start(self):
        if self.placeholder:
            self.placeholder.close()
        self.server = make_server(HOST, self.port, self.app, True, request_handler=Quiet)
        self.port, self.placeholder = self.server.server_port, None
        self.thread = threading.Thread(target=self.server.serve_forever, args=(0.01,), daemon=True)
        self.thread.start()

    def stop(self):
        """Refuses connections, and keeps the port from anyone else."""
        self.server.shutdown()
        self.thread.join()
        self.placeholder = socket.socket()
        self.placeholder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self.placeholder.bind((HOST, self.port))

    def member(self, login):
        return next(one for one in self.members if one.get("ext_user_username") == login)

    def score(self, login, column="7"):
        return self.scores.get((column, self.member(login)["user_id"]), {}).get("scoreGiven")

    def column_url(self, column, course="2"):
        return f"{self.url}{SERVICES}/{course}/lineitems/{column}/lineitem?type_id=1"

    def recorded_launch(self):
        text = (RECORDED / "launch.json").read_text().replace("https://moodle.invalid", self.url)
        return json.loads(text)

    def login_fields(self, who, path="/lti/launch", tool="http://127.0.0.1:8000", **link):
        return {
            "iss": self.url,
            "client_id": self.registration.get_client_id(),
            "target_link_uri": tool + path,
            "login_hint": who,
            "lti_message_hint": json.dumps(link),
        }

    def authorise(self, query, claims=None):
        """Gives the fields that the browser posts to the tool."""
        assert (query["scope"], query["response_type"]) == ("openid", "id_token")
        assert (query["response_mode"], query["prompt"]) == ("form_post", "none")
        link, member = json.loads(query["lti_message_hint"]), self.member(query["login_hint"])
        course, column = link.get("course", "2"), link.get("column", "7")
        message = Message(Query(query), self.configuration)
        message.set_launch_url(query["redirect_uri"])
        roles = link.get("roles") or [ROLE + role for role in member["roles"]]
        if link.get("anonymous"):
            message.set_user_data(member["user_id"], roles)
        else:
            message.set_user_data(member["user_id"], roles, member["name"], member["email"])
            message.set_extra_claims({f"{CLAIM}ext": {"user_username": query["login_hint"]}})
        message.set_launch_context_claim(course, context_title=f"Course {course}")
        message.set_resource_link_claim(column or "0", title="Powers in Moodle")
        message.set_custom_parameters_claim(link.get("custom", {"assignment": "powers"}))
        columns = f"{self.url}{SERVICES}/{course}/lineitems?type_id=1"
        message.set_ags(columns, column and self.column_url(column, course))
        if link.get("has_list", True):
            message.set_nrps(f"{self.url}{SERVICES}/CourseSection/{course}/bindings/1/memberships")
        self.registration.set_deeplink_launch_url(link.get("pick") and query["redirect_uri"])
        if link.get("pick"):
            message.set_dl(f"{self.url}/return?course=2&id=1", extra_data="opaque")
        fields = message.lti_launch()
        if claims:
            given = message.get_launch_data()[0] | {"iat": int(datetime.now().timestamp())}
            changed = {k: v for k, v in (given | {"exp": 2**40} | claims).items() if v is not None}
            fields["id_token"] = self.registration.platform_encode_and_sign(changed)
        return {"id_token": fields["id_token"], "state": fields["state"]}

    def _make_app(self):
        app = Flask(__name__)

        @app.before_request
        def check_token():
            self.requests.append(request.path)
            if request.path.startswith(SERVICES):
                scopes = {"scores": [f"{AGS}score"], "memberships": [NRPS]}.get(
                    request.path.rpartition("/")[2], [f"{AGS}lineitem"]
                )
                token = request.authorization.token
                assert self.configuration.validate_token(token, scopes)
                assert "memberships" in request.path or request.args["type_id"] == "1"

        @app.get("/configuration")
        def configuration():
            endpoints = {
                "authorization_endpoint": "auth",
                "registration_endpoint": "register",
                "token_endpoint": "token",
                "jwks_uri": "keys",
            }
            return {
                "issuer": self.url,
                **{name: f"{self.url}/{path}" for name, path in endpoints.items()},
                TOOL.replace("tool", "platform"): {"product_family_code": "moodle"},
                **self.offer,
            }

        @app.post("/register")
        def register():
            tool = request.json
            if request.headers.get("Authorization") != "Bearer once":
                return "missing_registration_token", 401
            if tool[TOOL]["domain"] != urlsplit(tool[TOOL]["target_link_uri"]).netloc:
                return "domain_targetlinkuri_mismatch", 400
            assert "id_token" in tool["response_types"]
            assert tool["token_endpoint_auth_method"] == "private_key_jwt"
            self.tools.append(tool)
            return tool | {"client_id": self.registration.get_client_id()}

        @app.get("/frame")
        def frame():
            source = html.escape(request.args["src"])
            note = "addEventListener('message', (event) => document.title = event.data.subject)"
            return f'<script>{note}</script><iframe width="900" height="600" src="{source}">'

        @app.get("/launch")
        def launch():
            return auto_post(self.tools[-1]["initiate_login_uri"], request.args)

        @app.get("/auth")
        def auth():
            assert request.args["redirect_uri"] in self.tools[-1]["redirect_uris"]
            return auto_post(request.args["redirect_uri"], self.authorise(request.args.to_dict()))

        @app.post("/return")
        def picked():
            for item in self.configuration.validate_deeplinking_resp(request.form):
                self.columns[str(len(self.columns) + 7)] = item["lineItem"]
            return "<p>Added</p>"

        app.get("/keys")(lambda: self.configuration.get_jwks())

        @app.post("/token")
        def token():
            return self.configuration.get_access_token(request.form)

        @app.get(f"{SERVICES}/CourseSection/<course>/bindings/1/memberships")
        def members(course):
            start = request.args.get("from", 0, type=int)
            end = start + self.page_size
            link = {"Link": f'<{request.base_url}?limit={self.page_size}&from={end}>; rel="next"'}
            return {"members": self.members[start:end]}, link if end < len(self.members) else {}

        @app.route(f"{SERVICES}/<course>/lineitems", methods=["GET", "POST"])
        def columns(course):
            if request.method == "POST":
                self.columns[key := str(len(self.columns) + 7)] = request.json
                return request.json | {"id": self.column_url(key, course)}, 201
            listed = self.columns.items()
            return jsonify([one | {"id": self.column_url(key, course)} for key, one in listed])

        @app.post(f"{SERVICES}/<course>/lineitems/<column>/lineitem/scores")
        def take_score(course, column):
            assert request.content_type == "application/vnd.ims.lis.v1.score+json"
            self.posts.append(score := request.json)
            if self.replies:
                return self.replies.pop(0)
            if column not in self.columns:
                return "", "404 Grade item does not exist"
            earlier = self.scores.get((column, score["userId"]))
            if earlier and earlier["timestamp"][:19] >= score["timestamp"][:19]:
                return "", "409 Refusing score with an earlier timestamp"
            self.scores[column, score["userId"]] = score
            return ""

        return app


class Linked:
    """The server in this process, and the LMS. Scores go out only when `deliver` is called."""

    def __init__(self, web, lms):
        self.web, self.lms, self.staff = web, lms, web.visitor("instructor01")
        self.now = datetime.now(UTC)
        lms.registration.set_tool_key_set(web.visitor().get("/lti/keys").json)

    def register(self, address=None, token="once"):
        address = address or self.registration_address()
        query = {"openid_configuration": f"{self.lms.url}/configuration"}
        return self.web.visitor().get(address, query_string=query | {"registration_token": token})

    def registration_address(self):
        return re.search(r"/lti/register/[\w-]+", self.staff.post("/staff/lms/address").text)[0]

    def connect(self, course="2", **link):
        """Opens the grader from a course, and approves that."""
        assert self.launch("instructor01", course=course, **link)[1].status_code == 403
        key = re.findall(r'/approve">.*?name="course" value="(\d+)"', self.page(), re.DOTALL)[-1]
        return self.act("approve", course=key)

    def act(self, action, **fields):
        return html.unescape(
            self.staff.post(f"/staff/lms/{action}", back="/staff/lms", **fields).text
        )

    def sync(self):
        return self.act("sync", course="1")

    def page(self):
        return html.unescape(self.staff.get("/staff/lms").text)

    def log_in(self, visitor, who, claims=None, **link):
        reply = visitor.client.post("/lti/login", data=self.lms.login_fields(who, **link))
        assert reply.location.startswith(f"{self.lms.url}/auth?"), reply.text
        return self.lms.authorise(dict(parse_qsl(urlsplit(reply.location).query)), claims)

    def launch(self, who, claims=None, **link):
        """Gives a new browser, and the page at which it arrives."""
        visitor = self.web.visitor()
        fields = self.log_in(visitor, who, claims, **link)
        page = visitor.client.post("/lti/launch", data=fields, follow_redirects=True)
        visitor.csrf = next(iter(re.findall('name="csrf_token" value="(.*?)"', page.text)), "")
        return visitor, page

    def hand_in(self, visitor, source):
        assert visitor.upload("/assignments/powers/attempts", source).status_code == 200
        self.web.work(background=False)

    def deliver(self, seconds=2, sweep=True):
        """Moves the courier's clock on, and gives the scores that are then posted."""
        self.now = max(self.now, datetime.now(UTC)) + timedelta(seconds=seconds)
        before = len(self.lms.posts)
        with Gradebook.open(self.web.out) as gradebook:
            book = CourseBook(gradebook, self.web.course)
            if sweep:
                outbox.sweep(book, self.now)
            for platform in platforms(book):
                for _ in range(50):
                    if not self.web.site.score_sender.send_next(book, platform, self.now):
                        break
        return [one.get("scoreGiven") for one in self.lms.posts[before:]]

    def students(self):
        """Gives each student's id, with the LMS's own id for them if they are joined to one."""
        with Gradebook.open(self.web.out) as gradebook:
            grades = gradebook.grades(self.web.course, self.web.course.assignments["powers"])
            return {x.student: x.identifiers.get("lti", "").rpartition("-")[2] for x in grades}


@pytest.fixture(scope="session")
def platform_keys():
    return [JWK.generate(kty="RSA", size=2048) for _ in range(2)]


@pytest.fixture
def lms(platform_keys):
    lms = Lms(platform_keys[0])
    yield lms
    if not lms.placeholder:
        lms.stop()
    lms.placeholder.close()


@pytest.fixture
def unregistered(web, lms):
    return Linked(web, lms)


@pytest.fixture
def registered(web, lms, platform_keys):
    (web.out / "lti.key").write_bytes(platform_keys[1].export_to_pem(True, None))
    both = Linked(web, lms)
    assert both.register().status_code == 200
    return both


@pytest.fixture
def linked(registered):
    assert "is approved" in registered.connect()
    return registered


@pytest.fixture
def in_frame(lms):
    """Gives the address of an LMS page that shows a launch in a frame."""

    def address(who, **link):
        source = f"/launch?{urlencode(lms.login_fields(who, **link))}"
        return f"{lms.url}/frame?{urlencode({'src': source})}"

    return address
