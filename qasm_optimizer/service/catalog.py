"""The profiles that a daemon works with."""

from __future__ import annotations

import contextlib
import json
from pathlib import Path

from qasm_optimizer import hardware
from qasm_optimizer.errors import InputError
from qasm_optimizer.service import layout, logs
from qasm_optimizer.service.config import Config
from qasm_optimizer.text import suggest


class Catalog:
    """Profiles as JSON text, frozen until the next reload so that no job sees a half-saved edit.

    A profile that is added meanwhile is found when a job first asks for it.
    """

    def __init__(self, config: Config, previous: Catalog | None = None) -> None:
        self._folders = (config.root / layout.PROFILES, *config.profile_folders)
        self._by_file: dict[Path, str] = {}
        self._by_name: dict[str, str] = {}
        self.default = (
            None if config.profile is None else _as_text(hardware.load_profile(config.profile, self._folders))
        )
        for path in hardware.profile_files(self._folders).values():
            try:
                self._load(path)
            except InputError as error:
                if previous is not None and path in previous._by_file:
                    self._by_file[path] = previous._by_file[path]
                    logs.error("bad_profile", "a profile is broken, so its last good version stays", cause=str(error))
                else:
                    logs.error("bad_profile", "a profile is broken, so its jobs will fail", cause=str(error))

    def for_folder(self, folder: tuple[str, ...]) -> str | None:
        """The profile that a first-level folder of the inbox is named after, or else the daemon's own."""
        return (folder and self._find(folder[0])) or self.default

    def named(self, name: str, file: str) -> str:
        if (profile := self._find(name)) is not None:
            return profile
        known = hardware.profile_files(self._folders)
        advice = suggest(name, known) or f"; the profiles are {', '.join(known)}"
        raise InputError(f"there is no profile named {name!r}{advice}", file=file)

    def _find(self, name: str) -> str | None:
        with contextlib.suppress(KeyError):
            return self._by_name[name]
        if (path := hardware.find_profile(name, self._folders)) is None:
            return None
        self._by_name[name] = self._by_file.get(path) or self._load(path)
        return self._by_name[name]

    def _load(self, path: Path) -> str:
        self._by_file[path] = _as_text(hardware.load_profile(path))
        return self._by_file[path]


def _as_text(profile: hardware.Profile) -> str:
    return json.dumps(hardware.profile_to_json(profile))
