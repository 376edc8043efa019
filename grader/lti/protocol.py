"""Speaks LTI 1.3. No other module imports pylti1p3next."""

import json
import secrets
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, Final, cast
from urllib.parse import urljoin, urlsplit

import requests
from cryptography.hazmat.primitives import serialization
from pylti1p3.assignments_grades import AssignmentsGradesService
from pylti1p3.deep_link import DeepLink
from pylti1p3.dynamic_registration import DynamicRegistration, generate_key_pair
from pylti1p3.exception import LtiException
from pylti1p3.grade import Grade
from pylti1p3.message_launch import MessageLaunch
from pylti1p3.registration import Registration
from pylti1p3.service_connector import ServiceConnector

from grader.course import Assignment
from grader.errors import InputError
from grader.gradebook.keys import read_key
from grader.lti.addresses import is_local, origin_of, require_safe
from grader.lti.columns import ListedColumn
from grader.lti.connection import Connection, LmsError, is_page
from grader.lti.members import Member
from grader.lti.messages import CLAIM, TAG, Json, Launch, read_column, read_member, text
from grader.lti.outbox import LmsScore
from grader.lti.records import LmsCourse, Platform

LOGIN_PATH, LAUNCH_PATH, PICK_PATH, KEYS_PATH = (
    "/lti/login",
    "/lti/launch",
    "/lti/pick",
    "/lti/keys",
)

_SCORES: Final = "https://purl.imsglobal.org/spec/lti-ags/scope/score"
_COLUMNS = "https://purl.imsglobal.org/spec/lti-ags/scope/lineitem"
_READ_COLUMNS = f"{_COLUMNS}.readonly"
_MEMBERS = "https://purl.imsglobal.org/spec/lti-nrps/scope/contextmembership.readonly"
_TOOL = "https://purl.imsglobal.org/spec/lti-tool-configuration"
_PLATFORM = "https://purl.imsglobal.org/spec/lti-platform-configuration"
_PICKED = "https://purl.imsglobal.org/spec/lti-dl/claim/"
_MESSAGES = ("LtiResourceLinkRequest", "LtiDeepLinkingRequest")
_CLOCK_SKEW_SECONDS = 300
_PICKING_SECONDS = 3600
_MOST_PAGES = 1000
_OUT_OF = 100
"""What a new column is out of. The LMS scales each score to it."""
# What the library raises when a message does not have the form that it expects.
_MALFORMED = (LtiException, AssertionError, AttributeError, LookupError, TypeError, ValueError)

Tokens = dict[str, tuple[str, float]]


class ToolKey:
    """The key with which we sign what we send to any LMS."""

    def __init__(self, folder: Path) -> None:
        pem = read_key(folder, "lti", lambda: generate_key_pair(2048)[0].encode())
        try:
            self._private = serialization.load_pem_private_key(pem, None)
        except (ValueError, TypeError) as error:
            raise InputError("lti.key is damaged. Restore it from a backup.") from error
        forms = serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo
        self.public_pem = self._private.public_key().public_bytes(*forms).decode()

    @property
    def key_set(self) -> Json:
        return {"keys": [Registration.get_jwk(self.public_pem)]}

    def registration(self, platform: Platform) -> Registration:
        return (
            Registration()
            .set_issuer(platform.issuer)
            .set_client_id(platform.client_id)
            .set_auth_token_url(platform.token_url)
            .set_auth_audience(platform.audience)
            .set_tool_public_key(self.public_pem)
            # As text, it would be checked anew for each signature.
            .set_tool_private_key(cast(str, self._private))
        )


def fetch_keys(platform: Platform) -> list[Json]:
    with Connection(platform.keys_url) as connection, _well_formed("keys"):
        keys = connection.get(platform.keys_url).json()["keys"]
        return [key for key in keys if key.get("kty") == "RSA"]


class _Token(MessageLaunch[Any, Any, Any, Any]):
    """Verifies a launch's token alone. The library's checks of state and nonce fail in a frame."""

    def __init__(self, token: str, keys: Sequence[Json]) -> None:
        super().__init__(None, None, session_service=self, cookie_service=self)
        self._token = token
        self._registration = Registration().set_key_set(cast(Any, {"keys": keys}))
        self.set_auto_validation(enable=False)
        options: Any = {"verify_aud": False, "verify_iat": False, "verify_nbf": False}
        self.set_jwt_verify_options(options | {"require": ["exp", "iat"], "verify_sub": False})

    def _get_request_param(self, key: str) -> str:
        return self._token


def verified_claims(token: str, platform: Platform, keys: Sequence[Json], nonce: str) -> Json:
    """Give a launch's claims, if this platform signed it for us, for this login, and lately."""
    try:
        message = _Token(token, keys).validate_jwt_format().validate_jwt_signature()
        claims: Json = message.validate_message().get_launch_data()
        starts = max(float(claims["iat"]), float(claims.get("nbf", 0)))
    except _MALFORMED as error:
        if "expired" in str(error):
            raise InputError("The launch has expired, or the LMS's clock is behind.") from error
        raise InputError("The launch is malformed, or the LMS has not signed it.") from error
    audience = claims["aud"] if isinstance(claims.get("aud"), list) else [claims.get("aud")]
    party = claims.get("azp") or (audience[0] if len(audience) == 1 else None)
    faults = {
        "comes from another LMS": claims.get("iss") != platform.issuer,
        "is meant for another tool": party != platform.client_id or party not in audience,
        "belongs to another login": claims.get("nonce") != nonce,
        "is dated in the future": starts > time.time() + _CLOCK_SKEW_SECONDS,
        "is of a kind that the grader lacks": claims[f"{CLAIM}message_type"] not in _MESSAGES,
    }
    for fault, holds in faults.items():
        if holds:
            raise InputError(f"The launch {fault}.")
    return claims


def picked(key: ToolKey, launch: Launch, address: str, assignments: Sequence[Assignment]) -> str:
    """Sign the answer to a request to pick, with a link and a column for each assignment."""
    settings: Any = launch.picking
    link = DeepLink(key.registration(launch.platform), launch.course.deployment, settings)
    may_open = "window" in settings["accept_presentation_document_targets"]
    items = [
        {
            "type": "ltiResourceLink",
            "title": assignment.title,
            "custom": {"assignment": assignment.id},
            "lineItem": _new_column(assignment),
            # Given an address, Moodle would look for the tool by it, and might find another.
            **({} if launch.is_moodle else {"url": address + LAUNCH_PATH}),
            **({"window": {"targetName": "_blank"}} if may_open else {}),
        }
        for assignment in assignments
    ]
    message = link.get_message_jwt([]) | {
        f"{_PICKED}content_items": items,
        "aud": launch.platform.issuer,
        "nonce": secrets.token_hex(16),
        "iat": int(time.time()) - 5,
        "exp": int(time.time()) + _PICKING_SECONDS,
    }
    claims = {name: value for name, value in message.items() if value is not None}
    signed: str = link.encode_jwt(claims)  # type: ignore[no-untyped-call]
    return signed


class Services(ServiceConnector):
    """The class list and the gradebook of one LMS course."""

    def __init__(self, key: ToolKey, platform: Platform, course: LmsCourse, tokens: Tokens) -> None:
        # A course's own addresses came signed, and Canvas has them on the school's host.
        self._others = course.members_url, course.columns_url
        self._platform, self._course, self._tokens = platform, course, tokens
        super().__init__(key.registration(platform))

    def members(self) -> list[Member]:
        accept = "application/vnd.ims.lti-nrps.v2.membershipcontainer+json"
        with self._calling("a class list"):
            pages = self._pages(_MEMBERS, self._course.members_url, accept)
            found = [
                read_member(self._platform, entry) for page in pages for entry in page["members"]
            ]
        return [member for member in found if member.subject]

    def columns(self) -> list[ListedColumn]:
        scope = _READ_COLUMNS if _READ_COLUMNS in self._course.scopes.split() else _COLUMNS
        accept = "application/vnd.ims.lis.v2.lineitemcontainer+json"
        with self._calling("a list of columns"):
            pages = self._pages(scope, self._course.columns_url, accept)
            lists = (page if isinstance(page, list) else page["content"] for page in pages)
            return [column for page in lists for column in map(read_column, page) if column.url]

    def add_column(self, assignment: Assignment) -> ListedColumn:
        kind, data = "application/vnd.ims.lis.v2.lineitem+json", _new_column(assignment)
        with self._calling("a column"):
            made: Any = self.make_service_request(
                [_COLUMNS],
                self._course.columns_url,
                is_post=True,
                data=json.dumps(data),
                content_type=kind,
                accept=kind,
            )
            return ListedColumn(made["body"]["id"], assignment.title, assignment.id)

    def send(self, column: str, subject: str, score: LmsScore | None, stamp: datetime) -> None:
        """Send a score, or take back the one before."""
        grade = Grade().set_user_id(subject).set_timestamp(stamp.isoformat(timespec="milliseconds"))
        grade.set_activity_progress("Completed" if score else "Initialized")
        grade.set_grading_progress("FullyGraded" if score else "NotReady")
        if score:
            extra: dict[str, Any] = {"scoreGiven": score.given, "scoreMaximum": score.most}
            if score.comment:
                extra["comment"] = score.comment
            # Without it Canvas would take the work to be as late as its score.
            if score.submitted_at and score.submitted_at <= stamp:
                moment = score.submitted_at.isoformat(timespec="milliseconds")
                extra["submission"] = {"submittedAt": moment}
            grade.set_extra_claims(extra)
        service = AssignmentsGradesService(self, {"scope": [_SCORES], "lineitem": column})
        with self._calling("an answer", column):
            try:
                service.put_grade(grade)
            except requests.JSONDecodeError as error:
                if is_page(error.doc):
                    raise LmsError(
                        "The LMS answered with a page.", may_have_arrived=True
                    ) from error

    def get_access_token(self, scopes: Sequence[str]) -> str:
        try:
            with _well_formed("a token"):
                return super().get_access_token(scopes)
        except LmsError as error:
            message = f"The LMS gave no token: {error}"
            if error.status not in (0, 429, 502, 503, 504):
                message += " If it cannot fetch our keys, paste the public key into it."
            raise LmsError(message, pause=error.pause) from error

    def _get_cached_access_token(self, scope_key: str) -> str | None:
        token, until = self._tokens.get(scope_key, ("", 0))
        return token if time.monotonic() < until else None

    def _cache_access_token(self, scope_key: str, access_token: str, expires_in: float) -> None:
        self._tokens[scope_key] = access_token, time.monotonic() + float(expires_in or 600) - 60

    @contextmanager
    def _calling(self, expected: str, *more: str) -> Iterator[None]:
        self._requests_session = Connection(self._platform.token_url, (*self._others, *more))
        try:
            with self._requests_session, _well_formed(expected):
                yield
        except LmsError as error:
            if error.status in (401, 403):
                self._tokens.clear()
            raise

    def _pages(self, scope: str, url: str, accept: str) -> Iterator[Any]:
        seen: set[str] = set()
        while url:
            if url in seen or len(seen) >= _MOST_PAGES:
                raise LmsError("The LMS's pages never end.")
            seen.add(url)
            page = self.make_service_request(
                [scope], url, accept=accept, case_insensitive_headers=True
            )
            yield page["body"]
            # The library overlooks a link whose `rel` is not quoted, or not its first parameter.
            links = requests.utils.parse_header_links(page["headers"].get("link", ""))
            later = [link["url"] for link in links if "next" in link.get("rel", "").lower().split()]
            following = next(iter(later), text(page["body"], "next"))
            url = following and urljoin(url, following)


def can_list_columns(course: LmsCourse) -> bool:
    return bool(course.columns_url and {_COLUMNS, _READ_COLUMNS} & {*course.scopes.split()})


def can_add_columns(course: LmsCourse) -> bool:
    return bool(course.columns_url) and _COLUMNS in course.scopes.split()


class _Registering(DynamicRegistration):
    def __init__(self, address: str, title: str, url: str, token: str) -> None:
        self._address, self._title, self._url, self._token = address, title, url, token
        self._offer: dict[str, Any] = {}

    def get_openid_configuration_endpoint(self) -> str:
        return self._url

    def get_registration_token(self) -> Any:
        return self._token or None

    def get_request_session(self) -> Connection:
        return Connection(self._url, [text(self._offer, "registration_endpoint")])

    def get_openid_configuration(self) -> dict[str, Any]:
        """Check the offer before the LMS is told of us, so that a refusal leaves nothing there."""
        headers = {"Authorization": f"Bearer {self._token}"} if self._token else {}
        with self.get_request_session() as connection:
            self._offer.update(connection.get(self._url, headers=headers).json())
        for name in ("issuer", "registration_endpoint"):
            if not _is_same_site(self._offer[name], self._url):
                raise InputError(f"The LMS's {name} is not on its own host. Register it by hand.")
        for name in ("authorization_endpoint", "token_endpoint", "jwks_uri"):
            require_safe(self._offer[name])
            if is_local(self._offer[name]) and not is_local(self._url):
                raise InputError(f"The LMS's {name} is on the grader's own machine.")
        return self._offer

    def lti_registration_data(self) -> dict[str, Any]:
        scopes = [_SCORES, _COLUMNS, _READ_COLUMNS, _MEMBERS]
        offered = self._offer.get("scopes_supported") or scopes
        picking = {"type": _MESSAGES[1], "target_link_uri": self._address + PICK_PATH}
        picking["label"] = self._title
        tool: dict[str, Any] = {
            "domain": urlsplit(self._address).netloc,
            "target_link_uri": self._address + LAUNCH_PATH,
            "description": "Hand in work, and have it graded at once by numgrade.",
            "claims": ["iss", "sub", "name", "given_name", "family_name", "email"],
            "messages": [{"type": _MESSAGES[0]}, picking],
        }
        if text(self._offer[_PLATFORM], "product_family_code").startswith("canvas"):
            tool |= {
                "messages": [picking | {"placements": ["assignment_selection", "link_selection"]}],
                "claims": [*tool["claims"], f"{CLAIM}lis"],
                "custom_parameters": {
                    "canvas_user_id": "$Canvas.user.id",
                    "login": "$Canvas.user.loginId",
                },
                "https://canvas.instructure.com/lti/privacy_level": "public",
            }
        return {
            "application_type": "web",
            "response_types": self.response_types,
            "grant_types": self.grant_types,
            "client_name": self._title,
            "initiate_login_uri": self._address + LOGIN_PATH,
            "redirect_uris": [self._address + LAUNCH_PATH, self._address + PICK_PATH],
            "jwks_uri": self._address + KEYS_PATH,
            "token_endpoint_auth_method": "private_key_jwt",
            "scope": " ".join(scope for scope in scopes if scope in offered),
            _TOOL: tool,
        }

    def complete_registration(
        self, openid_configuration: Mapping[str, Any], openid_registration: Mapping[str, Any]
    ) -> Platform:
        offer = openid_configuration
        # Canvas gives a bare host here, and has always taken its token URL.
        audience = text(offer, "authorization_server")
        return Platform(
            issuer=text(offer, "issuer"),
            client_id=text(openid_registration, "client_id"),
            login_url=text(offer, "authorization_endpoint"),
            token_url=text(offer, "token_endpoint"),
            keys_url=text(offer, "jwks_uri"),
            audience=audience if "://" in audience else "",
        )


def register_with(url: str, token: str, *, address: str, title: str) -> Platform:
    """Register with the LMS whose configuration is at `url`."""
    with _well_formed("an LTI configuration"):
        return cast(Platform, _Registering(address, title, url, token).register())


def _is_same_site(url: str, other: str) -> bool:
    """Say whether two addresses are one LMS's. Every hosted Canvas has the same issuer."""
    hosts = {origin_of(url)[1], origin_of(other)[1]}
    is_canvas = all(host.endswith((".instructure.com", ".canvaslms.com")) for host in hosts)
    return origin_of(url) == origin_of(other) or is_canvas


def _new_column(assignment: Assignment) -> Json:
    return {
        "label": assignment.title,
        "scoreMaximum": _OUT_OF,
        "resourceId": assignment.id,
        "tag": TAG,
    }


@contextmanager
def _well_formed(expected: str) -> Iterator[None]:
    try:
        yield
    except _MALFORMED as error:
        raise LmsError(f"What the LMS sent is not {expected}.") from error
