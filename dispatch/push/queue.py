"""The queue of push messages. It is filled from the timeline, so nothing is sent for a change that did not commit.

Any number of machines may work it. Each looks again once it holds the lock, and leases what it is about to send.
"""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from enum import Enum, auto

from dispatch.push.notifications import EVENTS, notifications_of
from domain import clock
from domain.audit import change
from domain.incidents import TimelineEvent
from domain.push import PushMessage, Subscription
from storage.engine.database import Connection, Database
from storage.ledger import write
from storage.queries import audit, facts, push
from storage.queries.push import PUSH_MESSAGES, SUBSCRIPTIONS

CURSOR = "push_cursor"
LIFE = timedelta(minutes=10)  # by then the radio has dealt with it
MOST_EVENTS = 2000  # more than happen in a message's life, so only old ones are skipped after a long pause
SEND_SECONDS = 10
LEASE = timedelta(seconds=3 * SEND_SECONDS)
MAX_RETRY_SECONDS = 20
SENDS_AT_ONCE = 32


class Sent(Enum):
    DONE = auto()  # taken, or refused for good
    TRY_AGAIN = auto()
    GONE = auto()  # the subscription no longer exists


@dataclass(frozen=True, slots=True)
class OutgoingPush:
    message: PushMessage
    subscription: Subscription
    language: str


def claim(database: Database) -> list[OutgoingPush]:
    with database.read() as connection:
        if not _new_events(connection) and not _due(connection, clock.now()):
            return []
    claimed: list[OutgoingPush] = []
    with write(database) as ledger:
        connection, now = ledger.connection, ledger.clock_time
        if events := _new_events(connection):
            for event in events:
                _enqueue(connection, event, now)
            facts.save(connection, CURSOR, events[-1].sequence)
        while (due := _due(connection, now)) and len(claimed) < SENDS_AT_ONCE:
            for message in due[: SENDS_AT_ONCE - len(claimed)]:
                latest = PUSH_MESSAGES.all(connection, session=message.session, topic=message.topic)[-1]
                if message.expires_at <= now or latest.id != message.id:
                    PUSH_MESSAGES.remove(connection, id=message.id)
                else:
                    claimed.append(_lease(connection, message, now))
    return claimed


def record_delivery(database: Database, sent: OutgoingPush, result: Sent, retry_after: float = 0) -> None:
    with write(database) as ledger:
        connection, message = ledger.connection, sent.message
        if PUSH_MESSAGES.first(connection, id=message.id) != message:
            return  # its session has ended, or the lease ran out and another machine has it
        if result is Sent.TRY_AGAIN:
            wait = timedelta(seconds=max(retry_after, min(MAX_RETRY_SECONDS, 2 ** min(message.attempts - 1, 10))))
            PUSH_MESSAGES.save(connection, replace(message, next_attempt=ledger.clock_time + min(wait, LIFE)))
            return
        PUSH_MESSAGES.remove(connection, id=message.id)
        if result is Sent.GONE and SUBSCRIPTIONS.remove(connection, endpoint=sent.subscription.endpoint):
            ledger.append(change("gateway", "push_subscription_gone"))


def _new_events(connection: Connection) -> list[TimelineEvent]:
    return push.latest_events(connection, facts.load(connection, CURSOR) or 0, EVENTS, MOST_EVENTS)


def _enqueue(connection: Connection, event: TimelineEvent, now: datetime) -> None:
    entry = audit.find(connection, event.sequence)  # its time is the commit's; the event's may be a phone's
    if entry is None or entry.time + LIFE <= now:
        return
    expires_at = min(entry.time, now) + LIFE
    for notification in notifications_of(connection, event, entry.event.facts):
        for session, user in push.subscribers(connection, notification.scope):
            (subscription,) = SUBSCRIPTIONS.all(connection, session=session)
            if notification.is_for(user) and user.actor != event.actor and subscription.created_at <= entry.time:
                about = notification.topic, notification.page, notification.text
                message = PushMessage(PUSH_MESSAGES.next_id(connection), session, *about, expires_at, now)
                PUSH_MESSAGES.save(connection, message)


def _due(connection: Connection, now: datetime) -> list[PushMessage]:
    """Only each browser's oldest, so that a cancellation cannot overtake its order."""
    oldest: dict[bytes, PushMessage] = {}
    for message in PUSH_MESSAGES.all(connection):
        oldest.setdefault(message.session, message)
    return [message for message in oldest.values() if message.next_attempt <= now]


def _lease(connection: Connection, message: PushMessage, now: datetime) -> OutgoingPush:
    (subscription,) = SUBSCRIPTIONS.all(connection, session=message.session)
    leased = PUSH_MESSAGES.save(connection, replace(message, attempts=message.attempts + 1, next_attempt=now + LEASE))
    language = push.chosen_language(connection, message.session) or subscription.language
    return OutgoingPush(leased, subscription, language)
