"""The profiles that a daemon works with."""

from __future__ import annotations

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
        self._by_name: dict[str, tuple[Path, str]] = {}
        self.default = None
        if config.profile is not None:
            self.default = _as_text(hardware.load_profile(config.profile, self._folders))
        for name, path in hardware.profile_files(self._folders).items():
            try:
                self._find(name)
                self._find(hardware.load_profile(path).name)
            except InputError as error:
                known = {} if previous is None else dict(previous._by_name)
                kept = {name: entry for name, entry in known.items() if entry[0] == path}
                self._by_name.update(kept)
                consequence = "its last good version stays" if kept else "its jobs will fail"
                logs.error("bad_profile", f"a profile is broken, so {consequence}", cause=str(error))

    def for_folder(self, folder: tuple[str, ...]) -> str | None:
        """The profile that a first-level folder of the inbox is named after, or else the daemon's own."""
        return (self._find(folder[0]) if folder else None) or self.default

    def named(self, name: str, file: str) -> str:
        if (profile := self._find(name)) is not None:
            return profile
        known = hardware.profile_files(self._folders)
        advice = suggest(name, known) or f"; the profiles are {', '.join(known)}"
        raise InputError(f"there is no profile named {name!r}{advice}", file=file)

    def _find(self, name: str) -> str | None:
        key = name.casefold().replace("_", "-")
        if key not in self._by_name:
            if (path := hardware.find_profile(name, self._folders)) is None:
                return None
            self._by_name[key] = (path, _as_text(hardware.load_profile(path)))
        return self._by_name[key][1]


def _as_text(profile: hardware.Profile) -> str:
    return json.dumps(hardware.profile_to_json(profile))
