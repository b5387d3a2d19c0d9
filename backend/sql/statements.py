"""The statements that run for every batch, compiled once.

They go straight to the driver: SQLAlchemy's handling of each parameter would cost a verdict a
third of its signature check.
"""

import json
from collections.abc import Collection
from typing import Any

from sqlalchemy import Column, ColumnElement, Table, any_, bindparam, func, select
from sqlalchemy.dialects import postgresql, sqlite

from backend.sql.schema import counters, enrolments, revocations, sightings, verdicts


class Statements:
    """Each query takes the parameters that `among` gives. Each write takes whole rows."""

    def __init__(self, is_sqlite: bool) -> None:
        self._is_sqlite = is_sqlite
        self._module: Any = sqlite if is_sqlite else postgresql
        self.logged = self._rows(verdicts.c.request_id, *verdicts.c)
        self.items = self._rows(enrolments.c.uii, enrolments.c.uii, enrolments.c.item)
        self.sightings = self._rows(sightings.c.uii, *sightings.c)
        self.revocations = self._rows(revocations.c.uii, *revocations.c)
        self.log = self._insert(verdicts.insert().inline())
        self.enrol = self._upsert(enrolments, "at_us", "key_id", "item", "holder")
        self.enrol_if_new = self._insert(self._module.insert(enrolments).on_conflict_do_nothing())
        self.sight = self._upsert(sightings, "at_us")
        self.count = self._upsert(counters, "value", add=True)

    def among(self, keys: Collection[str]) -> dict[str, object]:
        return {"keys": json.dumps([*keys]) if self._is_sqlite else [*keys]}

    def _rows(self, key: Column[str], *columns: Column[Any]) -> str:
        wanted: ColumnElement[bool]
        if self._is_sqlite:
            wanted = key.in_(select(func.json_each(bindparam("keys")).table_valued("value")))
        else:
            wanted = key == any_(bindparam("keys"))
        return self._compile(select(*columns).where(wanted))

    def _upsert(self, table: Table, *names: str, add: bool = False) -> str:
        insert = self._module.insert(table)
        new = {n: table.c[n] + insert.excluded[n] if add else insert.excluded[n] for n in names}
        return self._insert(
            insert.on_conflict_do_update(index_elements=table.primary_key, set_=new)
        )

    def _insert(self, insert: Any) -> str:
        names = [column.name for column in insert.table.c if column.name != "id"]
        return self._compile(insert, column_keys=names)

    def _compile(self, statement: Any, **options: object) -> str:
        style = "named" if self._is_sqlite else "pyformat"
        return str(statement.compile(dialect=self._module.dialect(paramstyle=style), **options))
