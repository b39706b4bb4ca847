"""Projections: drivers past their history, cases, and the rules around the core model."""

from studies.projection.case import REFERENCE, Case
from studies.projection.drivers import Extrapolator

__all__ = ["REFERENCE", "Case", "Extrapolator"]
