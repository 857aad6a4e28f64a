"""How long PostgreSQL is waited for."""

import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest

from domain.errors import Unavailable
from storage.engine import postgresql
from storage.engine.database import Database


@pytest.fixture
def silent():
    """A host that takes connections and never answers."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        yield listener


def callers_of(listener):
    listener.setblocking(False)
    count = 0
    with suppress(BlockingIOError):
        while True:
            listener.accept()[0].close()
            count += 1
    return count


def test_only_a_slow_read_may_outlast_the_limit(cluster):
    with closing(Database(cluster.url("postgres"), statement_seconds=0.5)) as database:
        with database.read(slow=True) as connection:
            assert connection.exec_driver_sql("SELECT 1 FROM pg_sleep(1.2)").scalar() == 1
        with pytest.raises(Unavailable), database.read() as connection:
            connection.exec_driver_sql("SELECT pg_sleep(60)")


def test_a_server_that_ignores_its_own_limit_is_given_up(cluster, caplog):
    with closing(Database(cluster.url("postgres"), statement_seconds=0.5)) as database:
        with pytest.raises(Unavailable), database.read() as connection:
            connection.exec_driver_sql("SET statement_timeout = 0")
            connection.exec_driver_sql("SELECT pg_sleep(60)")
        assert "no answer in 1 s" in caplog.text
        with database.read() as connection:
            assert connection.exec_driver_sql("SHOW statement_timeout").scalar() == "500ms"


def test_a_dead_first_host_is_waited_for_once(cluster, silent):
    hosts = f"host=127.0.0.1:{silent.getsockname()[1]}&host=127.0.0.1:{cluster.port}"
    with closing(Database(f"postgresql://postgres@/postgres?{hosts}")) as database:
        with database.read() as one, database.read() as another:
            assert one.connection.dbapi_connection is not another.connection.dbapi_connection
        assert callers_of(silent) == 1


def test_callers_do_not_all_wait_for_a_silent_server(silent):
    database, together = Database(f"postgresql://127.0.0.1:{silent.getsockname()[1]}/site"), threading.Barrier(8)

    def be_refused(wait=together.wait):
        wait()
        with pytest.raises(Unavailable), database.read():
            pass

    be_refused(wait=lambda: None)
    assert callers_of(silent) == 1
    with ThreadPoolExecutor(8) as pool:
        for caller in [pool.submit(be_refused) for _ in range(8)]:
            caller.result()

    assert 1 <= callers_of(silent) < 8


def test_a_session_that_the_server_just_ended_is_replaced_unnoticed(cluster, monkeypatch):
    monkeypatch.setattr(postgresql, "TRUSTED_SECONDS", 3600)
    with closing(Database(cluster.url("postgres"))) as database, closing(Database(cluster.url("postgres"))) as other:
        with database.read() as connection:
            ended = connection.exec_driver_sql("SELECT pg_backend_pid()").scalar()
        with other.read() as connection:
            assert connection.exec_driver_sql(f"SELECT pg_terminate_backend({ended}, 30000)").scalar()

        with database.read() as connection:
            assert connection.exec_driver_sql("SELECT pg_backend_pid()").scalar() != ended


def test_a_write_after_a_read_is_still_one_transaction(cluster):
    with closing(Database(cluster.new_database())) as database:
        with database.read() as connection:
            connection.exec_driver_sql("SELECT 1")
        with suppress(KeyError), database.transaction() as connection:
            connection.exec_driver_sql("CREATE TABLE half_done ()")
            raise KeyError

        with database.read() as connection:
            assert connection.exec_driver_sql("SELECT to_regclass('half_done')").scalar() is None


def test_writes_and_reads_by_key_stay_prepared_and_other_reads_are_not(cluster):
    prepared = "SELECT statement FROM pg_prepared_statements WHERE statement LIKE 'SELECT 4_'"
    with closing(Database(cluster.url("postgres"))) as database:
        for _ in range(10):
            with database.transaction() as connection:
                connection.exec_driver_sql("SELECT 41")
            with database.read() as connection:
                connection.exec_driver_sql("SELECT 42")
            with database.read(by_key=True) as connection:
                connection.exec_driver_sql("SELECT 43")

        with database.read() as connection:
            assert set(connection.exec_driver_sql(prepared).scalars()) == {"SELECT 41", "SELECT 43"}
