"""One request in, one reply out, with no I/O."""

from collections.abc import Callable

from scheduler.errors import InputError
from scheduler.model.report import Report, read_report
from scheduler.model.schemes import HYBRID_SCHEMES
from scheduler.model.settings import Settings
from scheduler.runtime.warner import Warner
from scheduler.service.backlog import Request
from scheduler.service.config import CellSettings
from scheduler.service.dispatch import Dispatcher
from scheduler.service.logs import QUIET_S, describe_failure, log
from scheduler.wire import protocol
from scheduler.wire.protocol import MAX_EXHAUSTIVE_USERS, Message, error_message, new_packer
from scheduler.wire.reply import Reply, other_reply, schedule_reply


class Handler:
    def __init__(self, settings: CellSettings, status: Callable[[], Message]) -> None:
        self.settings = settings
        self._status = status
        self._pack = new_packer().pack
        self._failures = Warner(log, QUIET_S)

    def answer(self, payload: bytes) -> Reply:
        """Never raises: whatever goes wrong is an error reply for this request alone."""
        reply = self._answer(payload, None, b"", 0.0)
        assert reply is not None
        return reply

    def answer_if_kept(self, request: Request, dispatcher: Dispatcher | None) -> Reply | None:
        """None for a valid report that `dispatcher` leaves to a worker."""
        return self._answer(request.payload, dispatcher, request.envelope[0], request.received_s)

    def _answer(
        self, payload: bytes, dispatcher: Dispatcher | None, connection: bytes, now_s: float
    ) -> Reply | None:
        try:
            request = protocol.decode_request(payload)
            if request["type"] == "report":
                report = read_report(request, self._settings_for(request))
                if report.settings.method == "exhaustive":
                    _check_exhaustive(report)
                if report.settings.scheme in HYBRID_SCHEMES:
                    _check_slot_powers(request, report)
                if dispatcher is not None and not dispatcher.keeps(report, connection, now_s):
                    return None
                return schedule_reply(report)
            status = self._status()
            return other_reply(status, self._pack(status))
        except InputError as error:
            return self.refuse(payload, error.code, str(error))
        except Exception as error:
            self._failures.warn(
                "request", "a request failed inside the daemon", describe_failure(error)
            )
            text = f"the daemon failed on this request ({type(error).__name__}); its log says where"
            return self.refuse(payload, "internal", text)

    def _settings_for(self, request: Message) -> Settings:
        # Waking the interpreter for `for_cell` costs microseconds when caches are cold.
        settings = self.settings
        return settings.for_cell(request.get("cell")) if settings.cells else settings.default

    def supersede(self, payload: bytes) -> Reply:
        return self.refuse(payload, "superseded", "a newer report of this cell was already waiting")

    def refuse(self, payload: bytes, code: str, text: str) -> Reply:
        message = error_message(code, text, payload)
        return other_reply(message, self._pack(message))


def _check_exhaustive(report: Report) -> None:
    users = len(report.users)
    if users > MAX_EXHAUSTIVE_USERS and report.settings.is_exhaustive():
        raise InputError(
            f"method exhaustive takes at most {MAX_EXHAUSTIVE_USERS} users over the wire, and this "
            f"report has {users}; use greedy or direct",
            "too_large",
        )


def _check_slot_powers(request: Message, report: Report) -> None:
    """A client ignores keys that it doesn't know, and would send slots at the wrong power."""
    if "scheme" not in request and not request.get("slot_powers"):
        raise InputError(
            f"this cell's scheme is {report.settings.scheme}, whose slots have their own "
            "tx_power_w, and the report does not say that its client obeys those; send "
            "slot_powers = true if it does, or name another scheme"
        )
