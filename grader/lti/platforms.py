"""Registers and removes platforms. Each change here is logged."""

import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager

from grader.errors import InputError
from grader.gradebook import CourseBook
from grader.gradebook.accounts import hash_of
from grader.lti.addresses import require_safe
from grader.lti.courses import lms_courses
from grader.lti.members import forget_course
from grader.lti.records import Platform, RegistrationSecret
from grader.lti.store import LmsTables

REGISTRATION_DAYS = 7


def platforms(book: CourseBook) -> dict[int, Platform]:
    return LmsTables(book).platforms()


def register(book: CourseBook, platform: Platform, by: str) -> None:
    """Add a platform. One that is known keeps its courses, and takes the new addresses."""
    if not (platform.issuer and platform.client_id):
        raise InputError("The issuer or the client id is missing. Copy both from the LMS.")
    for url in (platform.login_url, platform.token_url, platform.keys_url):
        require_safe(url)
    with book.store.transaction():
        LmsTables(book).save_platform(platform)
        book.log(by, f"Registered the LMS {platform.name}")


def remove_platform(book: CourseBook, platform: Platform, by: str) -> None:
    with book.store.transaction():
        for course in lms_courses(book).values():
            if course.platform == platform.key:
                forget_course(book, course)
        LmsTables(book).remove_platform(platform.key)
        book.log(by, f"Removed the LMS {platform.name}")


def start_registration(book: CourseBook, by: str) -> str:
    """Give the secret that lets one LMS register itself."""
    secret, expires = secrets.token_urlsafe(24), time.time() + REGISTRATION_DAYS * 86400
    with book.store.transaction():
        LmsTables(book).add_secret(RegistrationSecret(hash_of(secret), by, expires))
        book.log(by, "Made an address by which an LMS can register")
    return secret


@contextmanager
def registration(book: CourseBook, secret: str) -> Iterator[str]:
    """Use up a secret, unless the block fails. Give who made it."""
    with book.store.transaction():
        taken = LmsTables(book).take_secret(hash_of(secret), time.time())
    if taken is None:
        raise InputError(
            "This address has been used already, or has expired, so nothing was registered. "
            "The instructor can make another on the grader's LMS page."
        )
    try:
        yield taken.author
    except BaseException:
        with book.store.transaction():
            LmsTables(book).add_secret(taken)
        raise


def use_nonce(book: CourseBook, nonce: str, seconds: float) -> bool:
    """Say whether a nonce is new, and remember it for this long."""
    with book.store.transaction():
        return LmsTables(book).add_nonce(nonce, time.time(), time.time() + seconds)
