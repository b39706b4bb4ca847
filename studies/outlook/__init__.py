"""Projections: drivers past their history, cases, and the rules around the core model."""

from studies.outlook.case import REFERENCE, Case
from studies.outlook.drivers import Outlook

__all__ = ["REFERENCE", "Case", "Outlook"]
