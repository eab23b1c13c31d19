"""Gather everything that is wrong with a case, so that the user can mend it in one go."""

from simopt.errors import InputError


class Faults:
    def __init__(self) -> None:
        self.messages: list[str] = []
        self.in_keys: set[str] = set()  # those messages that are about the case's keys, and not its tables
        self.warnings: list[str] = []

    def add(self, message: str) -> None:
        self.messages.append(message)

    def warn(self, message: str) -> None:
        self.warnings.append(message)

    def stop_if_any(self) -> None:
        if self.messages:
            raise InputError(*dict.fromkeys(self.messages))
