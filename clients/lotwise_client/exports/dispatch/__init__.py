"""Dispatch lists: a workbook for the floor that a planner can edit and have checked."""

from lotwise_client.exports.dispatch.made import read_made
from lotwise_client.exports.dispatch.reader import read_dispatch
from lotwise_client.exports.dispatch.writer import dispatch_bytes

__all__ = ["dispatch_bytes", "read_dispatch", "read_made"]
