"""A client of the controller's HTTP API. It imports little, so that commands start quickly."""

import json
from collections.abc import Mapping, Sequence
from http.client import HTTPConnection, HTTPException
from typing import Any, Final

from csyncd.errors import InputError
from csyncd.live.records import Record, read_records
from csyncd.live.status import NodeStatus, TestbedStatus

_TIMEOUT_S: Final = 30.0
_PING_TIMEOUT_S: Final = 5.0


class NotRunningError(InputError):
    """The testbed has ended, or does not answer."""


class Client:
    """Talks to one testbed. A request that it refuses raises InputError with its reason."""

    def __init__(self, record: Record) -> None:
        self.record = record

    def _ask(self, path: str, body: object = None, timeout_s: float = _TIMEOUT_S) -> Any:
        connection = HTTPConnection("127.0.0.1", self.record.port, timeout=timeout_s)
        headers = {
            "Authorization": f"Bearer {self.record.token}",
            "Content-Type": "application/json",
        }
        try:
            if body is None:
                connection.request("GET", path, headers=headers)
            else:
                connection.request("POST", path, json.dumps(body), headers)
            response = connection.getresponse()
            answer = json.loads(response.read())
        except (OSError, HTTPException, ValueError) as error:
            raise NotRunningError(
                f"the testbed {self.record.name!r} does not answer: {error}"
            ) from None
        finally:
            connection.close()
        if response.status != 200:
            raise InputError(answer.get("error") if isinstance(answer, dict) else response.reason)
        return answer

    def answers(self) -> bool:
        """Whether the testbed of this record is still there."""
        try:
            return bool(self._ask("/api/ping", timeout_s=_PING_TIMEOUT_S) == {"csyncd": True})
        except InputError:
            return False

    def status(self) -> TestbedStatus:
        """The state at the latest sample."""
        return TestbedStatus.from_json(self._ask("/api/status"))

    def inject(
        self, kind: str, nodes: Sequence[int | str], options: Mapping[str, object]
    ) -> list[NodeStatus]:
        """Start a fault, and return the nodes that it struck: none, if its `at` is to come."""
        body = {"kind": kind, "nodes": list(nodes), "options": dict(options)}
        return [NodeStatus.from_json(node) for node in self._ask("/api/inject", body)["nodes"]]

    def down(self) -> dict[str, Any]:
        """End the run. The answer has `out`, and the `summary` unless the run never began."""
        answer: dict[str, Any] = self._ask("/api/down", {})
        return answer


def find_testbed(name: str | None) -> Client:
    """The running testbed of that name, or the only one."""
    running = [client for client in map(Client, read_records()) if client.answers()]
    names = ", ".join(client.record.name for client in running)
    matches = [client for client in running if name in (None, client.record.name)]
    if not running:
        raise NotRunningError("no testbed is running: start one with `csyncd up SCENARIO -d`")
    if not matches:
        raise NotRunningError(f"no testbed named {name!r} is running. These are: {names}")
    if len(matches) > 1 and name is None:
        raise InputError(f"several testbeds are running: choose with --name from {names}")
    return matches[0]
