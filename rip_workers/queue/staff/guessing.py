"""Slows down the guessing of passwords and of the shared token, over all API processes.

After a few wrong tries from one address, or rather more for one name, each further try must wait twice as long.
"""

import math
from collections.abc import Mapping

from sqlalchemy import case, delete, select, update

from rip_workers.base.errors import RipError
from rip_workers.store.database import Database, Now, upsert
from rip_workers.store.tables import guesses

FREE_FROM_AN_ADDRESS, FREE_FOR_A_NAME = 5, 10
_LONGEST_WAIT, _FORGOTTEN_SECONDS = 900, 3600


class TooManyGuesses(RipError):
    exit_code = 4
    code = "not_allowed"

    def __init__(self, seconds: float) -> None:
        self.seconds = math.ceil(seconds)
        super().__init__(f"there were too many wrong logins; try again in {self.seconds} s")


def count_try(database: Database, free_tries: Mapping[str, int]) -> None:
    """Counts a try under each key before it is checked, so that many at once gain nothing. Raises TooManyGuesses."""
    age = (Now() - guesses.c.last).label("age")
    with database.write() as connection:
        for key in sorted(free_tries):
            connection.execute(
                upsert(connection, guesses).values(key=key, count=0, last=Now()).on_conflict_do_nothing()
            )
            found = connection.execute(select(guesses.c.count, age).filter_by(key=key).with_for_update()).one()
            beyond = found[0] - free_tries[key]
            wait = min(2 ** min(beyond + 1, 20), _LONGEST_WAIT) - found.age if beyond >= 0 else 0
            if wait > 0:
                raise TooManyGuesses(wait)
            count = case((guesses.c.last < Now() - _FORGOTTEN_SECONDS, 1), else_=guesses.c.count + 1)
            connection.execute(update(guesses).filter_by(key=key).values(count=count, last=Now()))


def uncount_try(database: Database, keys: Mapping[str, int]) -> None:
    """Takes back a try that was right. Earlier wrong ones stay, or a user could guess between their own logins."""
    with database.write() as connection:
        for key in sorted(keys):
            connection.execute(update(guesses).filter_by(key=key).values(count=guesses.c.count - 1))
            connection.execute(delete(guesses).where(guesses.c.key == key, guesses.c.count <= 0))
