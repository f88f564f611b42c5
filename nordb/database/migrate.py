"""Creates and upgrades the schema: Alembic for the tables, then the files in sql/ for the rest."""

import sqlalchemy
from alembic import command
from alembic.config import Config

from nordb.database.connection import Database
from nordb.database.versions import known_revisions, refuse_newer, resource_folder, stored_revision
from nordb.errors import SchemaError

_MIGRATION_LOCK = 0x4E6F72444201


def alembic_config(connection: sqlalchemy.Connection) -> Config:
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(resource_folder("alembic")).replace("%", "%%"))
    return config


def engine(database: Database) -> sqlalchemy.Engine:
    return sqlalchemy.create_engine("postgresql+psycopg2://", creator=database.connect, poolclass=sqlalchemy.NullPool)


def migrate(database: Database) -> tuple[str | None, str]:
    """Bring the schema up to date in one transaction. Returns the revisions before and after."""
    if (encoding := database.value("SHOW server_encoding")) != "UTF8":
        raise SchemaError(f"{database} is in {encoding}; create it with ENCODING 'UTF8' TEMPLATE template0")
    if database.value("SELECT to_regclass('nordic_event')") is not None:
        raise SchemaError(f"{database} belongs to the original NorDB; name a new, empty database")
    try:
        with engine(database).begin() as connection:
            connection.exec_driver_sql(f"SELECT pg_advisory_xact_lock({_MIGRATION_LOCK})")
            before = stored_revision(database)
            refuse_newer(database, before)
            command.upgrade(alembic_config(connection), "head")
            for script in sorted(resource_folder("sql").glob("*.sql")):
                connection.exec_driver_sql(script.read_text("utf-8").replace("%", "%%"), {})
    except sqlalchemy.exc.DBAPIError as error:
        cause = str(error.orig).strip().split("\n")[0]
        raise SchemaError(f"cannot set up the catalog in {database}: {cause}; nothing was changed") from None
    return before, known_revisions()[-1]
