"""Turns the roles that an LMS gives someone in a course into one of ours."""

import re
from collections.abc import Collection

from grader.gradebook import Role

# Roles in the institution or the system say nothing of this course. Moodle's class list has the
# bare word, which the standard still allows.
_IN_COURSE = re.compile(
    r"(?:http://purl\.imsglobal\.org/vocab/lis/v2/membership[#/]|urn:lti:role:ims/lis/)?"
    r"(\w+)(?:[#/](\w+))?"
)
_TEST_USER = "http://purl.imsglobal.org/vocab/lti/system/person#TestUser"


def role_among(roles: Collection[str]) -> Role | None:
    """Give our role, or None for an observer, a designer or Canvas's test student."""
    if _TEST_USER in roles:
        return None
    found = [match.groups("") for role in roles if (match := _IN_COURSE.fullmatch(role.strip()))]
    principal = {role for role, _ in found}
    # Canvas calls an assistant an Instructor too, and adds the narrower role.
    kinds = {kind for role, kind in found if role == "Instructor"} | principal
    if any(kind.startswith(("TeachingAssistant", "Grader")) for kind in kinds):
        return "assistant"
    if "Instructor" in principal:
        return "instructor"
    is_learner = ("Learner", "") in found or ("Learner" in principal and "Mentor" not in principal)
    return "student" if is_learner else None
