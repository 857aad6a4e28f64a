"""Taking in a partner's message: check it, commit it with its effects, and only then answer."""

import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from dataclasses import dataclass

from dispatch.deadline import await_read_with_deadline
from dispatch.intake.directory import Directory, DirectoryCache, DirectoryChanged
from dispatch.intake.message_batch import MessageBatch
from dispatch.intake.refusals import Refusal, RefusalLogBudget, refusal
from dispatch.token_bucket import TokenBucket
from domain.errors import GatewayError, Unavailable
from domain.messages import Message, Receipt, Sender, Submission
from storage.bodies import Packed, pack
from storage.engine.database import Database
from storage.engine.group_commit import GroupCommit
from storage.ledger import Ledger, dry_run

Check = Callable[[Submission, Directory, Sender], Awaitable[Message]]


@dataclass(frozen=True, slots=True)
class Checked:
    message: Message
    directory_version: int
    body: Packed


def preview(database: Database, message: Message) -> Receipt:
    """The receipt that a message would get now. Nothing is kept."""
    with dry_run(database) as ledger:
        batch = MessageBatch(ledger, [message], RefusalLogBudget(0), TokenBucket(1, burst=1))
        result = batch.add(message, message.submission.content)
    if isinstance(result, GatewayError):
        raise result
    return result


class Intake:
    def __init__(
        self, database: Database, directory: DirectoryCache, check: Check, budget: RefusalLogBudget, rate: TokenBucket
    ) -> None:
        self._database = database
        self._rate = rate
        self._directory = directory
        self._check = check
        self._budget = budget
        self._writer: GroupCommit[Checked | Refusal, Receipt | None] = GroupCommit(database, self._write)

    async def take_in(self, submission: Submission, deadline: float) -> Receipt:
        directory = self._directory.last_seen
        while True:
            sender = Sender()
            try:
                message = await self._check(submission, directory, sender)
                dictionary = self._database.dictionaries.get(bytes.fromhex(message.certificate.fingerprint))
                checked = Checked(message, directory.version, pack(submission.content, dictionary))
                receipt = await self._writer.committed(checked, deadline - time.monotonic())
                assert receipt is not None
                return receipt
            except GatewayError as error:
                if isinstance(error, Unavailable) and not isinstance(error, DirectoryChanged):
                    raise
                # The cached agencies are trusted until they say no, or until the commit finds them out of date.
                checked_with = directory
                if sender.sender_id is not None:
                    directory = await await_read_with_deadline(deadline, self._directory.current)
                if directory.version == checked_with.version:
                    await self.log_refusal(submission, sender, error, deadline)
                    raise

    async def log_refusal(self, submission: Submission, sender: Sender, error: GatewayError, deadline: float) -> None:
        refused = refusal(submission, sender, error)
        verified_agency = refused.event.agency if sender.certificate else None
        if self._budget.allows(verified_agency, len(refused.content or b""), error.code):
            with suppress(Unavailable):  # the sender needs the cause more than it needs to hear of this
                await self._writer.committed(refused, deadline - time.monotonic())

    def close(self) -> None:
        if summary := self._budget.summary(force=True):
            with suppress(Unavailable):
                self._writer.commit(Refusal(summary, None), timeout=1)
        self._writer.close()

    def _write(self, ledger: Ledger, jobs: list[Checked | Refusal]) -> list[Receipt | GatewayError | None]:
        batch = MessageBatch(
            ledger, [job.message for job in jobs if isinstance(job, Checked)], self._budget, self._rate
        )
        results: list[Receipt | GatewayError | None] = []
        for job in jobs:
            if isinstance(job, Refusal):
                ledger.append(job.event, job.content)
                results.append(None)
            elif job.directory_version != ledger.directory_version:
                results.append(DirectoryChanged("The agencies changed just now. Nothing was stored; try again."))
            else:
                results.append(batch.add(job.message, job.body))
        batch.save()
        if summary := self._budget.summary():
            ledger.append(summary)
        return results
