"""The notification protocol of systemd: one datagram per message. Without systemd it does nothing."""

from __future__ import annotations

import contextlib
import os
import socket
import time


class Notifier:
    """Takes systemd's variables out of the environment, so that no worker speaks for the daemon."""

    def __init__(self) -> None:
        address = os.environ.pop("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        microseconds, watched_process = os.environ.pop("WATCHDOG_USEC", ""), os.environ.pop("WATCHDOG_PID", "")
        is_watched = microseconds.isdigit() and watched_process in ("", str(os.getpid()))
        self.watchdog_seconds = int(microseconds) / 1e6 if is_watched else 0.0
        self._next_ping = 0.0
        self._status = ""

    def send(self, *assignments: str) -> None:
        if self._address:
            with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as channel:
                channel.setblocking(False)
                channel.sendto("\n".join(assignments).encode(), self._address)

    def reloading(self) -> None:
        self.send("RELOADING=1", f"MONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def status(self, text: str) -> None:
        if text != self._status:
            self._status = text
            self.send(f"STATUS={text}")

    def ping(self) -> None:
        """Tell the watchdog that the daemon is alive, if that is due."""
        if self.watchdog_seconds and time.monotonic() >= self._next_ping:
            self._next_ping = time.monotonic() + self.watchdog_seconds / 3
            self.send("WATCHDOG=1")
