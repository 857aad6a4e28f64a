"""Management reports. Each answers a `Question` with tables, which every edge shows in its own way."""

from dispatch.reporting import activity, calls, fairness, hospital, response_times, shift, workload
from dispatch.reporting.model import BY, PER, Question, Report, Table, Word

__all__ = ["BY", "PER", "REPORTS", "Question", "Report", "Table", "Word"]

REPORTS: dict[str, Report] = {
    module.REPORT.name: module.REPORT
    for module in (response_times, calls, workload, hospital, activity, shift, fairness)
}
