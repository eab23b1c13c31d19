"""Warnings about what a table has and nobody asked for, which is often a misspelt name."""

import difflib

from simopt.files.headers import plain
from simopt.files.tables import Table
from simopt.words import suggestion


def warn_of_unused(table: Table) -> None:
    """Call it once the table has been read. An optional column that is missed would quietly take its default."""
    known = sorted(table.asked)
    asked = set(map(plain, known))
    for setting in ("columns", "defaults"):
        for name in getattr(table.source, setting):
            if plain(name) not in asked:
                table.faults.warn(f"{table.name}: {setting}.{name} is not used. {suggestion(name, known)}")
    if table.source.time_unit and not table.has_times:
        table.faults.warn(f"{table.name}: time_unit is not used, since none of its columns is a time.")
    used = {table.position(name) for name in known}
    ignored = {plain(title): title for at, title in enumerate(table.header[:100]) if at not in used}
    for name in known:
        if name not in table:
            key = plain(name)
            with_unit = [
                title for title in ignored if title.startswith(key) and title[len(key) : len(key) + 1] in ("(", "[")
            ]
            for near in with_unit or difflib.get_close_matches(key, ignored, n=1, cutoff=0.87):
                table.faults.warn(f'{table.name}: the column "{ignored[near]}" is ignored. Did you mean "{name}"?')
