"""Reads an LMS's messages into our own terms. Platforms differ in what they leave out or null."""

import html
from collections.abc import Mapping
from typing import Any, NamedTuple
from urllib.parse import parse_qsl

from grader.errors import InputError
from grader.lti.columns import ListedColumn
from grader.lti.members import Member
from grader.lti.records import LmsCourse, Platform
from grader.lti.roles import role_among
from grader.people import Student
from grader.text import one_line

CLAIM = "https://purl.imsglobal.org/spec/lti/claim/"
TAG = "numgrade"
"""It marks the columns whose `resourceId` is an assignment's id."""
_GRADEBOOK = "https://purl.imsglobal.org/spec/lti-ags/claim/endpoint"
_CLASS_LIST = "https://purl.imsglobal.org/spec/lti-nrps/claim/namesroleservice"
_PICKING = "https://purl.imsglobal.org/spec/lti-dl/claim/deep_linking_settings"

Json = Mapping[str, Any]


class Launch(NamedTuple):
    platform: Platform
    course: LmsCourse
    member: Member
    target: str
    named: str
    """The assignment that the link names, if it names one."""
    column: ListedColumn | None
    picking: Json | None
    """The settings of a request to pick assignments, which the standard calls deep linking."""
    is_moodle: bool


def read_launch(platform: Platform, claims: Json) -> Launch:
    context, custom = part(claims, f"{CLAIM}context"), part(claims, f"{CLAIM}custom")
    gradebook, target = part(claims, _GRADEBOOK), text(claims, f"{CLAIM}target_link_uri")
    if not text(claims, f"{CLAIM}deployment_id"):
        raise InputError("The launch names no deployment.")
    if not (text(claims, "sub") and text(context, "id")):
        raise InputError("The launch names no user or no course. Open the grader from a course.")
    member = _member(
        platform,
        text(claims, "sub"),
        _name(claims),
        claims.get(f"{CLAIM}roles"),
        email=text(claims, "email"),
        login=text(part(claims, f"{CLAIM}ext"), "user_username") or text(custom, "login"),
        sis=text(part(claims, f"{CLAIM}lis"), "person_sourcedid"),
        canvas=text(custom, "canvas_user_id"),
    )
    course = LmsCourse(
        platform=platform.key,
        deployment=text(claims, f"{CLAIM}deployment_id"),
        context=text(context, "id"),
        title=text(context, "title") or text(context, "label") or text(context, "id"),
        asked_by=f"{member.signature}, as {member.role or 'a visitor'}",
        members_url=text(part(claims, _CLASS_LIST), "context_memberships_url"),
        columns_url=text(gradebook, "lineitems"),
        scopes=" ".join(sorted(_words(gradebook.get("scope")))),
    )
    places = (custom, dict(parse_qsl(target.partition("?")[2])))
    names = (text(place, key) for place in places for key in ("assignment", "a"))
    named = next(filter(None, names), "")
    title, url = text(part(claims, f"{CLAIM}resource_link"), "title"), text(gradebook, "lineitem")
    is_picking = claims.get(f"{CLAIM}message_type") == "LtiDeepLinkingRequest"
    column = ListedColumn(url, title, named) if url and not is_picking else None
    picking = part(claims, _PICKING) if is_picking else None
    is_moodle = text(part(claims, f"{CLAIM}tool_platform"), "product_family_code") == "moodle"
    return Launch(platform, course, member, target, named, column, picking, is_moodle)


def read_member(platform: Platform, entry: Json) -> Member:
    # Moodle escapes a class list's text for HTML.
    plain = {key: html.unescape(text(entry, key)) for key in entry}
    is_active = text(entry, "status").lower() in ("", "active")
    return _member(
        platform,
        text(entry, "user_id"),
        _name(plain),
        entry.get("roles") if is_active else [],
        email=text(plain, "email"),
        login=text(plain, "ext_user_username"),
        sis=text(plain, "lis_person_sourcedid"),
    )


def read_column(entry: Json) -> ListedColumn:
    named = text(entry, "resourceId") if text(entry, "tag") == TAG else ""
    return ListedColumn(text(entry, "id"), text(entry, "label"), named)


def part(message: object, key: str) -> Json:
    found = message.get(key) if isinstance(message, Mapping) else None
    return found if isinstance(found, dict) else {}


def text(message: object, key: str) -> str:
    """Give "" for what is missing, or for a `$Variable.name` that the LMS did not fill in."""
    found = message.get(key) if isinstance(message, Mapping) else None
    value = one_line(str(found).strip()) if type(found) in (str, int) else ""
    return "" if value.startswith("$") and "." in value else value


def _member(platform: Platform, subject: str, name: str, roles: object, **known: str) -> Member:
    identifiers = {system: value for system, value in known.items() if value}
    person = Student(id=platform.user_id(subject), name=name, identifiers=identifiers)
    return Member(subject, person, role_among(_words(roles)))


def _name(message: Json) -> str:
    parts = text(message, "given_name"), text(message, "family_name")
    return text(message, "name") or " ".join(filter(None, parts))


def _words(found: object) -> list[str]:
    # PHP writes a list from which something was removed as an object, and so does Moodle.
    items = list(found.values()) if isinstance(found, dict) else found
    return [item for item in items if isinstance(item, str)] if isinstance(items, list) else []
