"""Gross output by country and sector."""
