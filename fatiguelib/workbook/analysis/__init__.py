"""The findings of `fatiguelib.analysis` as a report. Stored `analysis.ipynb` notebooks call these names."""

from fatiguelib.analysis.findings import Analysis
from fatiguelib.analysis.study import analyse, read_for_report
from fatiguelib.workbook.analysis.report import Report
from fatiguelib.workbook.analysis.stored import read_results

__all__ = ["Analysis", "Report", "analyse", "read_for_report", "read_results"]
