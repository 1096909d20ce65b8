"""One self-contained HTML page with zoomable plots and tables."""

from bms.report.page import Plot, ReportPage

__all__ = ["Plot", "ReportPage"]
