"""Searches for schedules, one after another, as a tree sum sees them."""

from functools import partial
from math import isfinite

from agent.protocol.exact.bounds import empty
from agent.protocol.problems.answer import Answer, Judgement
from agent.protocol.problems.base import Search, Task
from agent.protocol.problems.schedule import messages
from agent.protocol.problems.schedule.assets import Horizon
from agent.protocol.problems.schedule.conductor import Conductor
from agent.protocol.problems.schedule.member import Member
from agent.protocol.problems.schedule.messages import Ending, Message
from agent.protocol.problems.schedule.site import Site
from agent.protocol.problems.schedule.threads import one_thread
from agent.protocol.problems.schedule.timetable import Draft, Timetable

_JUDGEMENTS: dict[int, Judgement] = {
    Ending.CERTIFIED: "certified",
    Ending.FEASIBLE: "feasible",
    Ending.INFEASIBLE: "infeasible",
    Ending.UNSOLVED: "unsolved",
}
# More than two searches can make.
_DRAFTS_KEPT = 32
# `use` refuses it, which begins the search again.
_NO_ORDER = messages.Roll(0)


class ScheduleSearch(Search[Site, Message]):
    def __init__(self, horizon: Horizon, tolerance: float) -> None:
        self._horizon, self._tolerance = horizon, tolerance
        # They outlast a new start, since others may have finished with one of them.
        self._drafts: dict[int, Draft] = {}
        # The input behind the last answer, and that answer.
        self._last: tuple[Site, Answer] | None = None
        self._member: Member | None = None
        self._awaited: type[Message] = messages.Roll

    @property
    def is_midway(self) -> bool:
        return self._member is not None

    def start_over(self) -> None:
        self._last = None
        self._rest()

    def contribution(self, own: Site) -> Message:
        if self.task:
            return self.task.result
        return messages.Roll(not self._last or self._last[0] != own)

    def read(self, data: bytes) -> Message:
        return messages.read(data, self._horizon.steps)

    def total_of(self, subtotal: Message) -> Message:
        if type(subtotal) is not self._awaited:
            return _NO_ORDER
        if isinstance(subtotal, messages.Roll):
            if not subtotal.changed_inputs:
                return messages.AsBefore()
            self._conductor = Conductor(self._horizon, self._tolerance)
        try:
            with one_thread():
                return self._conductor.next_order(subtotal)
        except (ValueError, ArithmeticError):  # no agent that runs this code reported that
            return _NO_ORDER

    def use(self, own: Site, total: Message) -> Answer | None:
        messages.check_order(total, self._awaited)
        if isinstance(total, messages.Verdict):
            if total.name not in self._drafts:
                raise ValueError("there is no such draft")
            self._last = own, self._answer(total)
            self._rest()
        if isinstance(total, messages.Verdict | messages.AsBefore):
            if not self._last or self._last[0] != own:
                raise ValueError("there is no verdict on this input")
            return self._last[1]
        if self._member is None:
            for name in list(self._drafts)[:-_DRAFTS_KEPT]:
                del self._drafts[name]
            self._member = Member(own, self._drafts)
        self._awaited = messages.REPORTS[type(total)]
        self.task = Task(partial(_report, self._member, total))
        return None

    def adopt(self, own: Site, total: Message) -> Answer | None:
        if not isinstance(total, messages.Verdict):
            return None
        answer = self._answer(total)
        self._rest()
        return answer

    def _rest(self) -> None:
        self.task = self._member = None
        self._awaited = messages.Roll

    def _answer(self, verdict: messages.Verdict) -> Answer:
        prices, shortfall = tuple(verdict.prices.tolist()), tuple(verdict.shortfall.tolist())
        numbers = verdict.lower, verdict.upper, *prices, *shortfall
        if verdict.ending not in _JUDGEMENTS or not all(map(isfinite, numbers)):
            raise ValueError("this is no verdict")
        draft = self._drafts.get(verdict.name)
        found = Timetable(draft, verdict.upper, prices, shortfall, verdict.iterations, verdict.sums)
        status = _JUDGEMENTS[verdict.ending] if draft else "unsolved"
        if status in ("infeasible", "unsolved"):
            return Answer(status, empty(1), found=found)
        return Answer(status, (verdict.lower, verdict.upper), (verdict.upper,), found=found)


def _report(member: Member, order: Message) -> Message:
    with one_thread():
        return member.report(order)
