"""The guard that all XML passes."""

from simopt.errors import InputError


def refuse_entities(text: str, name: str) -> None:
    """Entities can blow a small file up without bound, or read other files. No format that we take needs them."""
    if "<!ENTITY" in text or "<!DOCTYPE" in text:
        raise InputError(f"{name}: XML with a DOCTYPE or entity definitions is not read. Remove them.")
