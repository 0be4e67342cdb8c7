"""The journal of an output folder: the runs done so far, so that a batch can resume. It also locks the folder."""

import json
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import asdict
from pathlib import Path

from xlmort.core.errors import MortError
from xlmort.sheets.batch.task import TaskOutcome

FILE_NAME = ".xlmort-journal"


class Journal:
    """An SQLite database, which writes each entry atomically and is unlocked however the process ends."""

    def __init__(self, folder: Path) -> None:
        self.path = folder / FILE_NAME
        with self._as_mort_error():
            folder.mkdir(parents=True, exist_ok=True)
            self.database = sqlite3.connect(self.path, timeout=0.2, check_same_thread=False)
            try:
                self.database.executescript(
                    "PRAGMA locking_mode = EXCLUSIVE; BEGIN EXCLUSIVE;"
                    "CREATE TABLE IF NOT EXISTS outputs (name TEXT PRIMARY KEY, inputs TEXT, outcome TEXT); COMMIT"
                )
            except BaseException:
                self.close()
                raise

    def claimed(self) -> set[str]:
        """The files that a batch has written here, or was about to."""
        with self._as_mort_error():
            return {name for (name,) in self.database.execute("SELECT name FROM outputs")}

    def claim(self, names: Iterable[str]) -> None:
        with self._as_mort_error(), self.database:
            self.database.executemany("INSERT OR REPLACE INTO outputs (name) VALUES (?)", ([name] for name in names))

    def record(self, name: str, inputs: str, outcome: TaskOutcome) -> None:
        with self._as_mort_error(), self.database:
            entry = (name, inputs, json.dumps(asdict(outcome)))
            self.database.execute("INSERT OR REPLACE INTO outputs VALUES (?, ?, ?)", entry)

    def outcome(self, name: str, inputs: str) -> TaskOutcome | None:
        with self._as_mort_error():
            query = "SELECT outcome FROM outputs WHERE name = ? AND inputs = ?"
            found = self.database.execute(query, (name, inputs)).fetchone()
        with suppress(ValueError, TypeError):
            return TaskOutcome(**json.loads(found[0])) if found else None
        return None

    def close(self) -> None:
        self.database.close()

    @contextmanager
    def _as_mort_error(self) -> Iterator[None]:
        folder = self.path.parent
        try:
            yield
        except (OSError, sqlite3.OperationalError) as error:
            if "locked" in (cause := getattr(error, "strerror", None) or str(error)):
                raise MortError(
                    f"another batch is writing to {folder}. Wait for it, or choose another folder."
                ) from None
            raise MortError(f"cannot write in {folder}: {cause}. Choose another folder.") from None
        except sqlite3.DatabaseError:
            raise MortError(f"{self.path} is damaged. Choose another output folder, or delete this folder.") from None
