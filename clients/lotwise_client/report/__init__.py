"""Reports as single HTML files that need no network."""

from lotwise_client.report.pages import comparison_html, plan_html

__all__ = ["comparison_html", "plan_html"]
