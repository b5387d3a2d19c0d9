"""The tables, and the migrations that lead to them."""

from collections.abc import Callable, Sequence

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Connection,
    Index,
    Integer,
    MetaData,
    Table,
    Text,
    inspect,
    select,
)

from gen2.errors import UsageError

Migration = Callable[[Connection], None]

_metadata = MetaData()
_Serial = BigInteger().with_variant(Integer, "sqlite")  # which counts up only an INTEGER

version = Table("gen2_schema", MetaData(), Column("version", Integer, nullable=False))

enrolments = Table(
    "enrolments",
    _metadata,
    Column("uii", Text, primary_key=True),
    Column("at_us", BigInteger, nullable=False),
    Column("key_id", Text, nullable=False),
    Column("item", Text),
    Column("holder", Text),
    sqlite_with_rowid=False,
)

# A tag's latest row holds, so that a revocation that was lifted stays in its history.
revocations = Table(
    "revocations",
    _metadata,
    Column("id", _Serial, primary_key=True),
    Column("uii", Text, nullable=False, index=True),
    Column("at_us", BigInteger, nullable=False),
    Column("revoked", Boolean, nullable=False),
    Column("reason", Text, nullable=False),
)

verdicts = Table(
    "verdicts",
    _metadata,
    Column("id", _Serial, primary_key=True),
    Column("at_us", BigInteger, nullable=False),
    Column("reader", Text, nullable=False),
    Column("request_id", Text, nullable=False),
    Column("request_sha256", Text, nullable=False),
    Column("suite", Text, nullable=False),
    Column("uii", Text, nullable=False),
    Column("key_id", Text, nullable=False),
    Column("verdict", Text, nullable=False),
    Column("reason", Text),
    Column("item", Text),
    Column("possible_clone", Boolean, nullable=False),
    Column("revocation_checked", Boolean),
    Index("verdicts_request", "request_id", "reader", unique=True),
    Index("verdicts_uii", "uii", "at_us"),
)

# The log could answer for this table, but ever more slowly for a tag that rests at a reader.
sightings = Table(
    "sightings",
    _metadata,
    Column("uii", Text, primary_key=True),
    Column("reader", Text, primary_key=True),
    Column("at_us", BigInteger, nullable=False),
    sqlite_with_rowid=False,
)

counters = Table(
    "counters",
    _metadata,
    Column("name", Text, primary_key=True),
    Column("value", BigInteger, nullable=False),
)

# Step n takes a database from version n + 1 to n + 2. A new database gets the tables above at once.
MIGRATIONS: list[Migration] = []


def stored_version(connection: Connection) -> int:
    """0 for a database without our tables."""
    if not inspect(connection).has_table(version.name):
        return 0
    return connection.scalar(select(version.c.version)) or 0


def latest_version(migrations: Sequence[Migration] = MIGRATIONS) -> int:
    return 1 + len(migrations)


def migrate(connection: Connection, migrations: Sequence[Migration] = MIGRATIONS) -> None:
    """Within the caller's transaction, so that a step that fails changes nothing."""
    found, latest = stored_version(connection), latest_version(migrations)
    if found > latest:
        raise UsageError(
            f"its schema is version {found}, and this program knows {latest}; upgrade gen2-emulator"
        )
    if found == 0:
        _check_encoding(connection)
        if taken := set(inspect(connection).get_table_names()) & set(_metadata.tables):
            raise UsageError(f"another program has a table {min(taken)!r} here; use a new database")
        _metadata.create_all(connection)
        version.create(connection, checkfirst=True)
        connection.execute(version.insert().values(version=latest))
    elif found < latest:
        for step in migrations[found - 1 :]:
            step(connection)
        connection.execute(version.update().values(version=latest))


def _check_encoding(connection: Connection) -> None:
    """One name that the database could not hold would fail a whole batch of verdicts."""
    if connection.dialect.name == "postgresql":
        encoding = connection.exec_driver_sql("SHOW server_encoding").scalar()
        if encoding not in ("UTF8", "SQL_ASCII"):
            raise UsageError(f"its encoding is {encoding}; create one with `createdb -E UTF8`")
