"""Runs the application under waitress, until Ctrl-C or a signal to stop."""

import ipaddress
import logging
import signal
import socket
import sys
from collections.abc import Callable
from contextlib import ExitStack, closing, suppress
from pathlib import Path
from typing import Any

from waitress.channel import HTTPChannel
from waitress.server import create_server
from waitress.task import ErrorTask

from grader.errors import InputError
from grader.gradebook.folder import open_for_server, server_lock
from grader.gradebook.run import warn_of_published_seed
from grader.gradebook.uploads import MAX_UPLOAD_BYTES
from grader.intake.archive import MEGABYTE
from grader.sandbox.launcher import can_confine
from grader.web.app import create_app, too_large
from grader.web.site import Site
from grader.web.transfers import MAX_DOWNLOAD_BYTES

_THREADS = 48
"""More than the uploads that one account can have under way."""
_CONNECTIONS = 900
# An upload waits for Python's lock after each query, while another thread draws a page.
_SWITCH_SECONDS = 0.0005


def serve(
    named: Path | None,
    folder: Path,
    *,
    host: str,
    port: int,
    jobs: int,
    scheduler: str | None,
    warn: Callable[[str], None],
    on_ready: Callable[[str], None],
    is_demo: bool = False,
) -> None:
    """Serve the gradebook in `folder`. `on_ready` gets the address, once uploads are taken."""
    if not (scheduler or can_confine()):
        raise InputError(
            "Student code cannot be confined on this machine, and the server never runs it "
            "unconfined. Serve from Linux: see docs/security.md."
        )
    with ExitStack() as stack:
        book = open_for_server(named, folder)
        stack.enter_context(book.gradebook)
        stack.enter_context(server_lock(folder))
        listener = stack.enter_context(_listen(host, port))
        book.note_address(_address_of(listener))
        shared = stack.enter_context(
            closing(Site(folder, book.course, warn, jobs=jobs, scheduler=scheduler))
        )
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        stack.enter_context(suppress(KeyboardInterrupt))
        server = _waitress(shared, listener)
        _warm_up(shared, must_work=scheduler is not None)
        shared.dispatcher.start()
        shared.score_sender.start()
        if not is_demo:
            warn_of_published_seed(book.course, warn)
            if not book.accounts.staff():
                warn("Nobody can sign in as staff yet. Run `grader invite --instructor NAME`.")
        is_local = ipaddress.ip_address(listener.getsockname()[0]).is_loopback
        if not (is_local or book.address.startswith("https:")):
            warn("Links and tokens will cross the network in the clear. See docs/server.md.")
        on_ready(book.address)
        sys.setswitchinterval(_SWITCH_SECONDS)
        server.run()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except (OSError, UnicodeError, TypeError) as error:
        cause = str(getattr(error, "strerror", None) or error).partition(" (")[0]
        raise InputError(
            f"Cannot listen on {host}, port {port}: {cause}. Choose another --host or --port."
        ) from error


def _address_of(listener: socket.socket) -> str:
    host, port = listener.getsockname()[:2]
    if ipaddress.ip_address(host).is_unspecified:
        host = socket.gethostname()
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"


def _warm_up(shared: Site, *, must_work: bool) -> None:
    """Start one grading process before the first upload, or find that a cluster is out of reach."""
    for step in list(shared.dispatcher.warm_ups())[:1]:
        try:
            step(shared.lanes.first_workers)
        except InputError as error:
            if must_work:
                raise
            shared.warn(str(error))


class _ExplainedError(ErrorTask):
    def execute(self) -> None:
        refused: Any = self.request
        if refused.error.code == 413:
            refused.error.body = too_large(MAX_UPLOAD_BYTES // MEGABYTE)
        super().execute()


class _Channel(HTTPChannel):
    error_task_class = _ExplainedError


def _allow_open_files() -> None:
    """Many systems allow 1,024 by default, which the connections alone would nearly use."""
    if sys.platform == "linux":
        import resource

        _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
        resource.setrlimit(resource.RLIMIT_NOFILE, (min(most, 8 * _CONNECTIONS), most))


def _waitress(shared: Site, listener: socket.socket) -> Any:
    _allow_open_files()
    # Its messages quote addresses, and a link is one.
    logging.getLogger("waitress").setLevel(logging.CRITICAL)
    server: Any = create_server(
        create_app(shared),
        sockets=[listener],
        threads=_THREADS,
        connection_limit=_CONNECTIONS,
        asyncore_use_poll=True,
        channel_timeout=60,
        max_request_body_size=MAX_DOWNLOAD_BYTES + MEGABYTE,
        ident="numgrade",
    )
    server.channel_class = _Channel
    return server
