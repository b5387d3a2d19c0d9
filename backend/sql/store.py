"""Enrolments, revocations, the log and the counters."""

import json
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any, NamedTuple, Self

from sqlalchemy import (
    BindParameter,
    Connection,
    Executable,
    Row,
    Select,
    Table,
    bindparam,
    func,
    select,
)
from sqlalchemy.dialects import postgresql, sqlite

from backend.records import Enrolment, Entry, Facts, Item, RecordsError
from backend.sql import schema
from backend.sql.connection import Database
from backend.sql.schema import counters, enrolments, revocations, sightings, verdicts
from gen2.errors import UsageError
from gen2.verification import Decision, Verdict

_CHUNK = 5000  # rows in one transaction, so that a long list does not hold up the workers

_UIIS: BindParameter[str] = bindparam("uiis", expanding=True)
_LOGGED = select(verdicts).where(verdicts.c.request_id.in_(bindparam("ids", expanding=True)))
_ITEMS = select(enrolments.c.uii, enrolments.c.item).where(enrolments.c.uii.in_(_UIIS))
_SIGHTINGS = select(sightings).where(sightings.c.uii.in_(_UIIS))
_REVOCATIONS = select(revocations).where(revocations.c.uii.in_(_UIIS)).order_by(revocations.c.id)
_LOG = verdicts.insert()


class Revocation(NamedTuple):
    at_us: int
    revoked: bool  # false where one was lifted
    reason: str


class History(NamedTuple):
    enrolment: Enrolment | None
    enrolled_at_us: int | None
    revocations: list[Revocation]
    entries: list[Entry]  # the latest, oldest first
    total: int  # of entries in the log

    @property
    def revoked(self) -> bool:
        return bool(self.revocations) and self.revocations[-1].revoked


def _dump(item: Item | None) -> str | None:
    return json.dumps(item, ensure_ascii=False) if item else None


def _load(stored: str | None) -> Item | None:
    return json.loads(stored) if stored else None


def _row(entry: Entry) -> dict[str, object]:
    row = entry._asdict() | vars(entry.decision)
    del row["decision"]
    row["verdict"], row["item"] = entry.decision.verdict.value, _dump(entry.decision.item)
    return row


def _entry(row: Row[Any]) -> Entry:
    decision = Decision(
        Verdict(row.verdict),
        row.reason,
        _load(row.item),
        row.possible_clone,
        row.revocation_checked,
    )
    request = row.request_id, row.request_sha256
    return Entry(row.at_us, row.reader, *request, row.suite, row.uii, row.key_id, decision)


def _revoked(connection: Connection, uiis: Collection[str]) -> dict[str, str]:
    latest = {row.uii: row for row in connection.execute(_REVOCATIONS, {"uiis": [*uiis]})}
    return {uii: row.reason for uii, row in latest.items() if row.revoked}


class _Upserts:
    def __init__(self, is_sqlite: bool) -> None:
        dialect: Any = sqlite if is_sqlite else postgresql

        def upsert(table: Table, *names: str, add: bool = False) -> Any:
            insert = dialect.insert(table)
            new = {n: table.c[n] + insert.excluded[n] if add else insert.excluded[n] for n in names}
            return insert.on_conflict_do_update(index_elements=table.primary_key, set_=new)

        self.enrolment = upsert(enrolments, "at_us", "key_id", "item", "holder")
        self.first_enrolment = dialect.insert(enrolments).on_conflict_do_nothing()
        self.sighting = upsert(sightings, "at_us")
        self.counter = upsert(counters, "value", add=True)


class _Ledger:
    def __init__(
        self, connection: Connection, upserts: _Upserts, ids: Collection[str], uiis: Collection[str]
    ) -> None:
        self._connection, self._upserts = connection, upserts
        self.facts = facts = Facts(revoked=_revoked(connection, uiis))
        for row in connection.execute(_LOGGED, {"ids": [*ids]}):
            facts.logged[row.reader, row.request_id] = _entry(row)
        for uii, item in connection.execute(_ITEMS, {"uiis": [*uiis]}).all():
            if item:
                facts.items[uii] = json.loads(item)
        for uii, reader, at_us in connection.execute(_SIGHTINGS, {"uiis": [*uiis]}).all():
            facts.sightings.setdefault(uii, {})[reader] = at_us

    def store(self, entries: Sequence[Entry], counts: Mapping[str, int]) -> None:
        seen = {(e.uii, e.reader): e.at_us for e in entries if e.decision.verdict == "authentic"}
        writes: list[tuple[Executable, list[dict[str, object]]]] = [
            (_LOG, [_row(entry) for entry in entries]),
            (
                self._upserts.sighting,
                [{"uii": uii, "reader": name, "at_us": at} for (uii, name), at in seen.items()],
            ),
            # Last and in one order, since every worker locks these rows.
            (self._upserts.counter, [{"name": n, "value": v} for n, v in sorted(counts.items())]),
        ]
        for statement, rows in writes:
            if rows:
                self._connection.execute(statement, rows)


class SqlRecords:
    """Opening a database brings its schema up to date. Use it with `with`, or close it."""

    def __init__(self, address: str, *, create: bool = True) -> None:
        self.database = database = Database(address)
        self._upserts = _Upserts(database.is_sqlite)
        missing = "there are no records here; give the --db that the backend uses"
        if create:
            database.create_file()
        elif database.file and not database.file.exists():
            raise UsageError(f"{database}: {missing}")
        try:
            with database.transaction(write=False) as connection:
                found = schema.stored_version(connection)
            self.is_new = not found
            if self.is_new and not create:
                raise UsageError(missing)
            if found != schema.latest_version():
                with database.transaction(write=True, lock=["schema"]) as connection:
                    schema.migrate(connection)
        except (RecordsError, UsageError) as error:
            database.close()
            if isinstance(error, UsageError):
                raise UsageError(f"{database}: {error}") from None
            raise unusable(error) from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: object, error: BaseException | None, _traceback: object) -> None:
        self.close()
        if isinstance(error, RecordsError):
            raise unusable(error) from None

    def close(self) -> None:
        self.database.close()

    @contextmanager
    def ledger(self, request_ids: Collection[str], uiis: Collection[str]) -> Iterator[_Ledger]:
        with self.database.transaction(write=True, lock=uiis, brief=True) as connection:
            yield _Ledger(connection, self._upserts, request_ids, uiis)

    def enrol(self, entries: Iterable[Enrolment], at_us: int, replace: bool = True) -> None:
        """With `replace`, a UII that is enrolled already gets the new data. A revocation stands."""
        statement = self._upserts.enrolment if replace else self._upserts.first_enrolment
        rest = iter(entries)
        while chunk := {each.uii: each for each in islice(rest, _CHUNK)}:
            rows = [
                each._asdict() | {"item": _dump(each.item), "at_us": at_us}
                for _, each in sorted(chunk.items())
            ]
            with self.database.transaction(write=True) as connection:
                connection.execute(statement, rows)

    def revoke(self, uiis: Sequence[str], at_us: int, reason: str = "", undo: bool = False) -> int:
        """Gives the number of tags whose state this changed."""
        changed, event = 0, {"at_us": at_us, "revoked": not undo, "reason": reason}
        for start in range(0, len(uiis), _CHUNK):
            chunk = dict.fromkeys(uiis[start : start + _CHUNK])
            with self.database.transaction(write=True, lock=["revocations"]) as connection:
                revoked = _revoked(connection, chunk)
                if rows := [event | {"uii": uii} for uii in chunk if (uii in revoked) == undo]:
                    connection.execute(revocations.insert(), rows)
            changed += len(rows)
        return changed

    def history(self, uii: str, limit: int) -> History:
        log = select(verdicts).where(verdicts.c.uii == uii)
        latest = log.order_by(verdicts.c.at_us.desc(), verdicts.c.id.desc()).limit(limit)
        with self.database.transaction(write=False) as connection:
            row = connection.execute(select(enrolments).where(enrolments.c.uii == uii)).first()
            events = connection.execute(_REVOCATIONS, {"uiis": [uii]}).all()
            return History(
                Enrolment(uii, row.key_id, _load(row.item), row.holder) if row else None,
                row.at_us if row else None,
                [Revocation(each.at_us, each.revoked, each.reason) for each in events],
                [_entry(each) for each in connection.execute(latest)][::-1],
                _count(connection, log),
            )

    def counters(self) -> dict[str, int]:
        """With `enrolled-tags` and `revoked-tags`, which are counted afresh."""
        latest = select(func.max(revocations.c.id)).group_by(revocations.c.uii)
        standing = select(revocations).where(revocations.c.id.in_(latest), revocations.c.revoked)
        with self.database.transaction(write=False) as connection:
            return {row.name: row.value for row in connection.execute(select(counters))} | {
                "enrolled-tags": _count(connection, select(enrolments)),
                "revoked-tags": _count(connection, standing),
            }


def _count(connection: Connection, rows: Select[Any]) -> int:
    return connection.scalar(select(func.count()).select_from(rows.subquery())) or 0


def unusable(error: RecordsError) -> UsageError:
    return UsageError(f"{error}; check that the database is there and can be written, or fix --db")
