"""What a device offers and charges: profiles, costs and routing."""

from qasm_optimizer.hardware.default import default_profile
from qasm_optimizer.hardware.loading import (
    find_profile,
    load_profile,
    profile_files,
    profile_from_json,
    profile_to_json,
    profile_to_toml,
)
from qasm_optimizer.hardware.profile import Coupling, Profile

__all__ = [
    "Coupling",
    "Profile",
    "default_profile",
    "find_profile",
    "load_profile",
    "profile_files",
    "profile_from_json",
    "profile_to_json",
    "profile_to_toml",
]
